import nuncio from "../../../../package.json" with { type: "json" };
import { onlyCode, withConfigEntry } from "../code/config-text.ts";
import { pathFrom } from "../code/module.ts";
import { COMPOSE_VARIABLES, MAIL_EXAMPLES } from "../new/mail-values.ts";

// Each function adds to one of the user's files and removes nothing. It returns undefined unless the place is
// beyond doubt, and the user then gets that step to do by hand.

export const MAIL_PLUGIN = 'mail({ from: "no-reply@example.com" })';

export function withMailPlugin(config: string): string | undefined {
  return withConfigEntry(config, {
    key: "plugins",
    isList: true,
    entry: MAIL_PLUGIN,
    name: "mail",
    from: "nuncio/mail",
  });
}

export function withVerificationMail(signUp: string, file: string): string | undefined {
  const insert =
    /^([ \t]*)const \[user\] = await (?:api\.db\.)?db\s*\.insert\(users\)[^;]*\.returning\(\);$/gm;
  const edited = replaceOnly(signUp, insert, "$&\n$1if (user) await sendVerificationMail(user);");
  return withImport(edited, "sendVerificationMail", pathFrom(file, "auth/verification.ts"));
}

export function withGuardedSignIn(signIn: string, file: string): string | undefined {
  const code = onlyCode(signIn);
  // A second use of the hash may be a write, after which `user` no longer has the current one.
  const isPlain = [
    /\bconst \[user\] = await (?:api\.db\.)?db\s*\.select\(\)\s*\.from\(users\)\s*\.where\(/g,
    /\bpasswordHash\b/g,
    /\.signIn\(/g,
  ].every((pattern) => count(code, pattern) === 1);
  if (!isPlain) return undefined;
  const call = /^([ \t]*)await (connection\.signIn\(\{ userId: user\.id\b(?:(?!\bawait\b)[^;\n])*\}\));$/gm;
  const edited = replaceOnly(signIn, call, "$1await unlessPasswordChanged(user, () => $2);");
  return withImport(edited, "unlessPasswordChanged", pathFrom(file, "auth/passwords.ts"));
}

export function withNodemailer(manifest: string): string | undefined {
  const entry = `"nodemailer": "${nuncio.peerDependencies.nodemailer}",`;
  return replaceOnly(manifest, /(?<="dependencies":\s*\{[^{}]*?)(\s*)"nuncio":/g, `$1${entry}$&`);
}

export function withMailExamples(examples: string): string {
  return `${examples.replace(/(?<=[^\n])$/, "\n")}${MAIL_EXAMPLES}`;
}

export function withMailVariables(compose: string): string | undefined {
  if (/\bPUBLIC_URL\b/.test(compose)) return undefined;
  return replaceOnly(compose, /^ {6}APP_SECRET: \$\{.*\n/gm, `$&${COMPOSE_VARIABLES}`);
}

function withImport(code: string | undefined, name: string, from: string): string | undefined {
  const line = `import { ${name} } from "${from}";`;
  const lastImport = [...(code ?? "").matchAll(/^(?:import\b.*|\}) from (["']).*\1;?$/gm)].at(-1);
  if (!code || !lastImport) return undefined;
  const end = lastImport.index + lastImport[0].length;
  return `${code.slice(0, end)}\n${line}${code.slice(end)}`;
}

function replaceOnly(text: string, pattern: RegExp, replacement: string): string | undefined {
  return count(text, pattern) === 1 ? text.replace(pattern, replacement) : undefined;
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}
