import { z } from "zod";
import { type Duration, zDuration } from "../../../app/public.ts";

/** Makes remote clients sign in by OAuth 2.1. */
export interface OAuthOptions {
  /** The action that checks credentials and calls `signIn`. Its inputs are the fields of the consent page. */
  signIn: string;
  /** Where clients reach the app, such as `https://example.com`, with a proxy's prefix if it has one. Production must set it. */
  url?: string | undefined;
  /** What the consent page calls the app: its host name unless set. */
  name?: string;
  /** The scopes that clients may ask for, each with the words that the consent page shows. */
  scopes?: Readonly<Record<string, string>>;
  /** How long an access token lasts: an hour unless set. */
  accessTtl?: Duration;
  /** How long until the user must consent again: 30 days unless set. */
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
