import type { Plugin, PluginHost } from "../../app/public.ts";
import { createChallenge } from "./challenge.ts";
import { namedSchemes } from "./guards.ts";
import { createIdentify } from "./identify.ts";
import { type ApiKeys, isApiKeys } from "./keys/api-keys.ts";
import { keysCommand } from "./keys/command.ts";
import { migrations } from "./keys/table.ts";
import type { Scheme } from "./scheme.ts";

/**
 * A plugin that identifies callers by tokens or API keys. Each scheme's key is its name in `signedInWith` and in the
 * OpenAPI document.
 *
 * The session cookie keeps working, under the name `session`.
 *
 * If a call carries two credentials, both must be valid, and the scheme listed first supplies the session. When the
 * second is revoked, subscriptions and streams may take five seconds to end. A token that no scheme or plugin knows is
 * refused, but an `Authorization` header whose first word no scheme uses is ignored.
 *
 * Credentials are checked when each call starts, also on a socket. A running call finishes, and a stream keeps the
 * credentials that it began with. Refusals over HTTP have an RFC 6750 `WWW-Authenticate` challenge for each word that a
 * scheme uses, such as `Bearer`. No log line or error contains a token or a key.
 *
 * @example
 * ```ts
 * import { defineConfig } from "nuncio";
 * import { apiKeys, auth } from "nuncio/auth";
 *
 * export default defineConfig({ plugins: [auth({ keys: apiKeys() })] });
 * ```
 */
export function auth(schemes: Readonly<Record<string, Scheme>>): Plugin {
  const named = checkedSchemes(schemes);
  const all = named.map(([, scheme]) => scheme);
  const keys = keySchemes(named);
  return {
    name: "auth",
    credentials: {
      schemes: Object.fromEntries(named.map(([name, { openapi }]) => [name, openapi])),
      socketHeaders: all.map(({ header = "authorization" }) => header),
      challenge: createChallenge(all),
    },
    identify: createIdentify(named),
    setup: (host) => refuseUnknownNames(host, ["session", ...Object.keys(schemes)]),
    // Not before, so that `nuncio build` and `nuncio types` run where the secrets are not set.
    initializers: [{ name: "auth", start: () => startAll(named) }],
    ...(keys.size > 0 && { migrations, commands: [keysCommand(keys)] }),
  };
}

function checkedSchemes(schemes: Readonly<Record<string, Scheme>>): [string, Scheme][] {
  const named = Object.entries(schemes ?? {});
  if (named.length === 0 || named.some(([, scheme]) => typeof scheme?.verify !== "function")) {
    throw new TypeError("Give auth its schemes by name: auth({ users: jwt({ … }), partners: apiKeys() }).");
  }
  if (Object.hasOwn(schemes, "session")) {
    throw new TypeError('"session" is the name of the cookie\'s scheme. Give the one in auth another.');
  }
  return named;
}

function keySchemes(named: [string, Scheme][]): Map<string, ApiKeys> {
  const keys = new Map<string, ApiKeys>();
  for (const [name, scheme] of named) {
    if (!isApiKeys(scheme)) continue;
    const duplicate = [...keys].find(([, other]) => other.prefix === scheme.prefix)?.[0];
    if (duplicate)
      throw new TypeError(
        `"${duplicate}" and "${name}" would take each other's keys. Give each its own prefix.`,
      );
    keys.set(name, scheme);
  }
  return keys;
}

async function startAll(named: [string, Scheme][]): Promise<void> {
  for (const [name, scheme] of named) {
    try {
      await scheme.start?.();
    } catch (error) {
      throw new Error(`The scheme "${name}": ${error instanceof Error ? error.message : error}`);
    }
  }
}

function refuseUnknownNames({ registry, channels, config }: PluginHost, known: string[]): void {
  const routes = config.plugins.flatMap(({ routes = [] }) => routes);
  const guarded = [
    ...registry.list(),
    ...channels.list(),
    ...config.plugins,
    ...routes.map(({ method, path, middleware }) => ({ name: `${method} ${path}`, middleware })),
    { name: "nuncio.config.ts", middleware: config.middleware },
  ];
  for (const { name, middleware = [] } of guarded) {
    const unknown = middleware
      .flatMap((each) => namedSchemes.get(each) ?? [])
      .find((each) => !known.includes(each));
    if (unknown === undefined) continue;
    throw new Error(
      `signedInWith in "${name}" names the scheme "${unknown}". The schemes are ${known.join(", ")}.`,
    );
  }
}
