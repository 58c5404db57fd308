import { z } from "zod";
import { type Duration, zDuration } from "../../../app/public.ts";

/**
 * Makes remote clients sign in by OAuth 2.1.
 *
 * A client registers with or without a secret, and with up to 10 redirect URIs. A redirect must match one exactly,
 * except for a loopback port. `resource`, if given, must be the MCP endpoint. Each authorisation response carries
 * `iss`. A bad request is explained on a page, and never redirected. A code lasts five minutes. Reusing a code or a
 * refresh token logs a warning. The server never fetches a URL that a client names.
 *
 * Everything is stored in the tables `nuncio.mcp_*`, also with Redis, and expired rows are removed every ten minutes. A
 * client that no user has allowed lasts a week, and only the newest 10,000 of those are kept. Any other client is kept
 * for a year after its last grant.
 */
export interface OAuthOptions {
  /**
   * The action that checks credentials and calls `signIn`. Its inputs are the fields of the consent page.
   *
   * A secret input is a password field, a boolean a checkbox, and an enum a list. The data that the action passes to
   * `signIn` becomes the client's session data. The page has no scripts, cannot be framed, and refuses posts from other
   * sites.
   */
  signIn: string;
  /**
   * Where clients reach the app, such as `https://example.com`, with a proxy's prefix if it has one. Production must
   * set it.
   *
   * It must use https, unless it is loopback. Outside production, the default is `http://` and the request's host.
   * Changing it ends every grant.
   */
  url?: string | undefined;
  /** What the consent page calls the app: its host name unless set. */
  name?: string;
  /**
   * The scopes that clients may ask for, each with the words that the consent page shows.
   *
   * The granted scopes are in `connection.session.scopes`. The endpoint's 401 asks for all of them.
   */
  scopes?: Readonly<Record<string, string>>;
  /** How long an access token lasts: an hour unless set. */
  accessTtl?: Duration;
  /**
   * How long until the user must consent again: 30 days unless set.
   *
   * Refreshing a token does not extend it.
   */
  grantTtl?: Duration;
}

const HOUR_MS = 60 * 60 * 1000;
const PUBLIC_URL =
  /^(https:\/\/[^\s/\\?#@"]+|http:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?)(\/[\w~-][\w.~-]*)*\/?$/i;
const SCOPE = /^[!#-[\]-~]+$/;

const lifetimeSchema = zDuration(
  z
    .int()
    .min(1000, "Expected milliseconds, at least 1000")
    .max(3650 * 24 * HOUR_MS),
);

const schema = z.strictObject({
  signIn: z.string('Expected the name of the sign-in action, such as "session:create"'),
  url: z
    .string()
    .refine(
      (text) => PUBLIC_URL.test(text) && URL.canParse(text),
      'Expected a URL with no query, such as "https://example.com" or "https://example.com/shop". Only loopback may use http',
    )
    .transform((text) => new URL(text).href.replace(/\/$/, ""))
    .optional(),
  name: z.string().min(1).optional(),
  scopes: z
    .record(z.string(), z.string().min(1))
    .refine(
      (scopes) => Object.keys(scopes).every((name) => SCOPE.test(name)),
      "A scope's name is ASCII, with no space, quote or backslash",
    )
    .default({}),
  accessTtl: lifetimeSchema.default(HOUR_MS),
  grantTtl: lifetimeSchema.default(30 * 24 * HOUR_MS),
});

export type OAuthSettings = z.output<typeof schema> & { path: string };

export function checkOptions(options: OAuthOptions, path: string): OAuthSettings {
  const { data, error } = schema.safeParse(options);
  if (data?.url && path !== "/" && new URL(data.url).pathname.endsWith(path)) {
    throw new Error(
      `In the options of mcp(), oauth.url: Expected the app's URL, without the endpoint's ${path}`,
    );
  }
  if (data) return { ...data, path };
  const lines = error.issues.map((issue) => `${["oauth", ...issue.path].join(".")}: ${issue.message}`);
  throw new Error(`In the options of mcp(), ${lines.join("; ")}`);
}
