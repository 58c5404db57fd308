import { z } from "zod";
import { api, type Plugin, type PluginHost, type SessionData } from "../../../app/public.ts";
import { parseOptions } from "../options.ts";
import { describeAuthorization } from "../scheme.ts";
import { announceChanges } from "./adapter.ts";
import { type Auth, type BetterAuthOptions, loadLibrary } from "./library.ts";
import { withTypedRefusals } from "./refusals.ts";
import { routesUnder } from "./routes.ts";
import { findSession, revokeMatching, type ToData } from "./sessions.ts";
import { basePathOf, checkSettings, withDefaults } from "./settings.ts";

interface BetterAuthPlugin<Options extends BetterAuthOptions> extends Plugin {
  /** As they were given. Better Auth's command line makes the tables from them. */
  readonly options: Options;
  /**
   * Better Auth itself, for the running app.
   *
   * When its `api` refuses a call, that is thrown as a `TypedError` with Better Auth's `code` and message, so the
   * caller gets a 4xx.
   */
  instance(): Promise<Auth<Options>>;
}

interface BridgeOptions<Options extends BetterAuthOptions> {
  /** Makes `connection.session.data`, at each call. By default, that is `{ userId: user.id }`. */
  session?(found: Auth<Options>["$Infer"]["Session"]): SessionData | Promise<SessionData>;
}

const optionsSchema = z.looseObject({
  database: z.undefined("Leave it out, since Better Auth uses the app's database").optional(),
  secondaryStorage: z
    .undefined("Leave it out, since a session that ends there would keep its subscriptions")
    .optional(),
  basePath: z
    .string()
    .regex(/^(\/[\w.~-]+)+\/?$/, 'Expected a path such as "/api/auth"')
    .optional(),
  plugins: z
    .array(z.looseObject({ id: z.string(), options: z.unknown().optional() }))
    .refine(
      (plugins) => plugins.every(({ id, options }) => id !== "bearer" || Object(options).requireSignature),
      "Use bearer({ requireSignature: true }), or a copy of the sessions table would sign anyone in",
    )
    .optional(),
});
const bridgeSchema = z.strictObject({
  session: z.custom<ToData>((value) => typeof value === "function", "Expected a function").optional(),
});

/**
 * A plugin that serves Better Auth under `/api/auth`, and makes its session the caller's session on every transport.
 *
 * It takes Better Auth's own options, and needs the package `better-auth`.
 *
 * Leave out `database` and `secondaryStorage`. Some defaults differ from Better Auth's, and your options override each.
 * `baseURL` comes from `PUBLIC_URL`, or outside production from the server's address, and never from a request's
 * `Host`. Origins are checked in tests too. The client's address follows `web.trustProxy`. Logs go to the app's logger.
 * Telemetry is off, unless Better Auth's variable turns it on. With the mail plugin, signing up sends the verification
 * mail. For your own text, call `sendMail` in `sendVerificationEmail` or `sendResetPassword`.
 *
 * A sign-out, a revocation, a ban, a deletion or an expiry ends the session's subscriptions, streams and live actions.
 * A change to the user or a membership runs the guards of subscriptions again. `session.expiresAt` is at most five
 * minutes away. In a transaction, `api.sessions.revoke` ends these sessions only at the commit.
 *
 * A request with a bearer token never falls back to the cookie. A POST to a provider's callback route gets no cookies.
 * If the tables of a Better Auth plugin are missing, its routes answer 500 and the log names the columns.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 * import { betterAuth } from "nuncio/auth";
 *
 * export default defineConfig({ plugins: [betterAuth({ emailAndPassword: { enabled: true } })] });
 * ```
 */
export function betterAuth<Options extends BetterAuthOptions>(
  options: Options,
  bridge: BridgeOptions<NoInfer<Options>> = {},
): BetterAuthPlugin<Options> {
  parseOptions(optionsSchema, options, "betterAuth");
  const { session: toData = userIdOnly } = parseOptions(bridgeSchema, bridge, "betterAuth");
  const hasBearer = options.plugins?.some(({ id }: { id: string }) => id === "bearer") === true;
  // Tests may run several apps from one config, and so from one plugin.
  const apps = new WeakMap<object, { host: PluginHost; auth?: Promise<Auth> }>();

  // Built at the first use, when the database is open and the server's address is known.
  function current(): { host: PluginHost; auth: Promise<Auth> } {
    const app = apps.get(api.config);
    if (!app) throw new Error("Add what betterAuth() returns to the plugins in nuncio.config.ts.");
    app.auth ??= build(options, app.host);
    return { host: app.host, auth: app.auth };
  }

  return {
    name: "better-auth",
    options,
    async instance() {
      const auth = await current().auth;
      // It was built from these options, and the defaults add no route or field.
      return { ...auth, api: withTypedRefusals(auth.api) } as unknown as Auth<Options>;
    },
    routes: routesUnder(basePathOf(options), current),
    credentials: describeCredentials(options, hasBearer),
    setup: (host) => void apps.set(host.config, { host }),
    async checkSetup(host) {
      checkSettings(options, host);
      await loadLibrary();
    },
    identify(given, _connection, request) {
      const isBearer = /^Bearer\b/i.test(given.get("authorization") ?? "");
      // As with Nuncio's own cookie, a token that is refused does not fall back to it.
      if (isBearer ? !hasBearer : request?.isCrossSite || !given.has("cookie")) return undefined;
      const headers = new Headers(given);
      headers.delete(isBearer ? "cookie" : "authorization");
      return current().auth.then((auth) => findSession(auth, toData, headers));
    },
    revokeSessions: async (match, { except }) => revokeMatching(await current().auth, toData, match, except),
  };
}

// The app declares `userId` as a string, or gives its own `session`.
const userIdOnly: ToData = ({ user }) => ({ userId: user.id }) as unknown as SessionData;

async function build(options: BetterAuthOptions, host: PluginHost): Promise<Auth> {
  const library = await loadLibrary();
  const createAdapter = library.drizzleAdapter(api.db.db, { provider: "pg", transaction: true });
  const database = (resolved: BetterAuthOptions) => announceChanges(createAdapter(resolved));
  return library.betterAuth({ ...withDefaults(options, host), database });
}

function describeCredentials(
  { advanced }: BetterAuthOptions,
  hasBearer: boolean,
): NonNullable<Plugin["credentials"]> {
  const name =
    advanced?.cookies?.["session_token"]?.name ?? `${advanced?.cookiePrefix ?? "better-auth"}.session_token`;
  const description = "Signing in sets this cookie. Over HTTPS, its name starts with `__Secure-`.";
  const cookie = { betterAuth: { type: "apiKey", in: "cookie", name, description } };
  if (!hasBearer) return { schemes: cookie };
  const betterAuthToken = describeAuthorization(undefined, "The `set-auth-token` header of signing in.");
  return { schemes: { ...cookie, betterAuthToken }, socketHeaders: ["authorization"] };
}
