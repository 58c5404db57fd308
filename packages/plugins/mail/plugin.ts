import { z } from "zod";
import type { Plugin, PluginHost } from "../../app/public.ts";
import { type Address, mailboxSchema } from "./address.ts";
import { baseUrl } from "./base-url.ts";
import { Delivery } from "./delivery.ts";
import { inboxForDashboard, migrations } from "./inbox.ts";
import { readMailUrl } from "./mail-url.ts";
import { mailers } from "./mailer.ts";
import { loadNodemailer } from "./nodemailer.ts";
import { verifySmtp } from "./smtp.ts";

interface MailOptions {
  /** The sender of each mail that names no other, such as `"Acme <hello@example.com>"`. */
  from: Address;
}

const optionsSchema = z.strictObject({ from: mailboxSchema });

/**
 * A plugin that delivers what `sendMail` queues to the SMTP server at `MAIL_URL`.
 *
 * Outside production, mail goes to an inbox if that is not set. Production needs both `MAIL_URL` and `PUBLIC_URL`.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 * import { mail } from "nuncio/mail";
 *
 * export default defineConfig({ plugins: [mail({ from: "Acme <hello@example.com>" })] });
 * ```
 */
export function mail(options: MailOptions): Plugin {
  const { data, error } = optionsSchema.safeParse(options);
  if (error) throw new TypeError(`mail() takes { from }.\n${z.prettifyError(error)}`);
  return {
    name: "mail",
    [Symbol.for("nuncio.inbox")]: inboxForDashboard,
    [Symbol.for("nuncio.probe")]: probeServer,
    actions: [Delivery],
    migrations,
    setup: (host) => void mailers.set(host.config, { host, from: data.from }),
    async checkSetup(host) {
      // The package also for the inbox, so that its absence shows in development and not at the first deploy.
      const checks = [readMailUrl, baseUrl, loadNodemailer];
      const results = await Promise.allSettled(checks.map(async (check) => check(host)));
      const errors: Error[] = results.flatMap((result) =>
        result.status === "rejected" ? [result.reason] : [],
      );
      if (errors[0])
        throw new Error(errors.map(({ message }) => message).join("\n"), { cause: errors[0].cause });
    },
  };
}

/** For `nuncio doctor`. */
async function probeServer(host: PluginHost): Promise<string> {
  const server = readMailUrl(host);
  if (!server) return "MAIL_URL is not set: mail goes to the inbox.";
  await verifySmtp(server);
  return `${server.host} ${server.auth ? "accepted the password" : "answered"}. No mail was sent.`;
}
