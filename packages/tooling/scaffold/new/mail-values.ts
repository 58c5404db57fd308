/** For the end of `.env.example`. */
export const MAIL_EXAMPLES = `
# Production must set it. Without it, mail is not sent, but kept in an inbox that the dashboard shows.
# MAIL_URL=smtps://user:password@smtp.example.com

# Production must set it: where users reach the app. Each link in a mail starts with it.
# PUBLIC_URL=https://example.com
`;

export const COMPOSE_VARIABLES: string = ["MAIL_URL", "PUBLIC_URL"]
  .map((name) => `      ${name}: \${${name}:?Set it in .env, as .env.example shows}\n`)
  .join("");

const ABOUT_ACCOUNTS = `
## Accounts

Sign-up, sign-in, email verification and password reset are in \`actions/\` and \`auth/\`. In development, their mail is
not sent: read it at http://localhost:8080/admin#/inbox. Its links lead to the plain pages in \`public/\`. Before you deploy,
set the sender in \`nuncio.config.ts\`. See \`node_modules/nuncio/docs/guides/accounts.md\`.
`;

/** What the base templates say differently in an app that sends the mail of accounts. */
export function mailValues(hasMail: boolean): Record<string, string> {
  return {
    mailExamples: hasMail ? MAIL_EXAMPLES : "",
    mailVariables: hasMail ? COMPOSE_VARIABLES : "",
    aboutAccounts: hasMail ? ABOUT_ACCOUNTS : "",
    requiredVariables: `\`APP_SECRET\`${hasMail ? ", `MAIL_URL`, `PUBLIC_URL`" : ""} and \`POSTGRES_PASSWORD\``,
  };
}
