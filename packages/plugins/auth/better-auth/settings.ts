import { api, type PluginHost } from "../../../app/public.ts";
import { baseUrl, ownUrl } from "../../mail/base-url.ts";
import type { BetterAuthOptions } from "./library.ts";
import { sendResetPassword, sendVerificationEmail } from "./mails.ts";

/** Carries the client's address to Better Auth. No client can guess the name, and so none can set it. */
export const ADDRESS_HEADER: string = `x-client-address-${crypto.randomUUID()}`;

export function basePathOf({ basePath = "/api/auth" }: BetterAuthOptions): string {
  return basePath.replace(/\/$/, "");
}

/** Throws if production would run on Better Auth's public default secret, or make links from a request's `Host`. */
export function checkSettings(options: BetterAuthOptions, host: PluginHost): void {
  baseUrlOf(options, host);
  const { env, config } = host;
  if (!config.production || secretOf(options, host) || options.secrets || env["BETTER_AUTH_SECRETS"]) return;
  throw new Error("Production needs BETTER_AUTH_SECRET. Make one with `openssl rand -base64 32`.");
}

/** The app's options, over defaults that fit Better Auth into this app. */
export function withDefaults(options: BetterAuthOptions, host: PluginHost): BetterAuthOptions {
  const { production, plugins } = host.config;
  const hasMail = plugins.some(({ name }) => name === "mail");
  const origins = { id: "nuncio", init: () => ({ options: { trustedOrigins: trustedOrigins(host) } }) };
  return {
    telemetry: { enabled: false },
    ...options,
    baseURL: baseUrlOf(options, host),
    secret: secretOf(options, host),
    plugins: [origins, ...(options.plugins ?? [])],
    logger: { log, ...options.logger },
    rateLimit: { enabled: production, ...options.rateLimit },
    account: { encryptOAuthTokens: true, ...options.account },
    verification: { storeIdentifier: "hashed", ...options.verification },
    emailVerification: {
      ...(hasMail && { sendVerificationEmail, sendOnSignUp: true }),
      ...options.emailVerification,
    },
    emailAndPassword: {
      enabled: false,
      revokeSessionsOnPasswordReset: true,
      ...(hasMail && { sendResetPassword }),
      ...options.emailAndPassword,
    },
    advanced: {
      // Better Auth would skip this check in tests, which then pass where production refuses.
      disableOriginCheck: false,
      ...(production && { useSecureCookies: true }),
      ...options.advanced,
      ipAddress: { ipAddressHeaders: [ADDRESS_HEADER], ...options.advanced?.ipAddress },
    },
  };
}

function secretOf({ secret }: BetterAuthOptions, { env }: PluginHost): string | undefined {
  return secret || env["BETTER_AUTH_SECRET"];
}

function baseUrlOf(options: BetterAuthOptions, host: PluginHost): BetterAuthOptions["baseURL"] {
  return options.baseURL || baseUrl(host) + basePathOf(options);
}

/** Better Auth also redirects to these, so `"*"` is not passed on. */
function trustedOrigins(host: PluginHost): string[] {
  const { web, production } = host.config;
  const { port } = ownUrl(host);
  const loopback = production ? [] : [`http://localhost:${port}`, `http://127.0.0.1:${port}`];
  return [...web.allowedOrigins.filter((origin) => origin !== "*"), ...loopback];
}

/** Of the values that come with a message, only an error is kept: the others may hold addresses and tokens. */
function log(level: "debug" | "info" | "warn" | "error", message: unknown, ...values: unknown[]): void {
  const err = [message, ...values].find((value) => value instanceof Error);
  api.logger[level](
    { plugin: "better-auth", err },
    typeof message === "string" ? message : "Better Auth failed",
  );
}
