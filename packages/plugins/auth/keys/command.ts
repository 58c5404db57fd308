import { type ParseArgsOptionsConfig, parseArgs } from "node:util";
import { z } from "zod";
import { ErrorType, type Plugin, type SessionData, TypedError } from "../../../app/public.ts";
import type { ApiKeys } from "./api-keys.ts";

const help = `Usage: nuncio keys create --name <text> [--as <json>] [--scope <scope>]... [--expires <when>]
       nuncio keys list [--as <json>]
       nuncio keys revoke <id or key>

Makes, lists and revokes API keys. Only \`create\` shows a key: the app keeps just its hash.

Flags:
  --name <text>     who has the key, or what it is for
  --as <json>       the session data of its calls (default: {}); for \`list\`, fields that this data must have
  --scope <scope>   a scope to grant (repeat it for each)
  --expires <when>  30m, 12h or 90d from now, or a date such as 2030-01-31 (default: never)
  --scheme <name>   which scheme's keys, if the app has several
`;

const text = { type: "string" } as const;
const UNIT_MS: Record<string, number> = { m: 60_000, h: 3_600_000, d: 86_400_000 };
const dateSchema = z.union([z.iso.date(), z.iso.datetime({ offset: true })]);

export function keysCommand(schemes: Map<string, ApiKeys>): NonNullable<Plugin["commands"]>[number] {
  function chosen(name: string | undefined): ApiKeys {
    const [only] = schemes.size === 1 ? schemes.values() : [];
    const scheme = name === undefined ? only : schemes.get(name);
    if (scheme) return scheme;
    throw usageError(`Give --scheme one of: ${[...schemes.keys()].join(", ")}.`);
  }

  function run([verb, ...args]: string[]): unknown {
    if (verb === "create") {
      const options = {
        scheme: text,
        name: text,
        as: text,
        expires: text,
        scope: { ...text, multiple: true },
      } as const;
      const { scheme, name, as = "{}", scope, expires } = read(args, options, 0).values;
      if (name === undefined) throw usageError("Give --name, to say who has the key or what it is for.");
      const expiresAt = expires === undefined ? undefined : parseExpiry(expires);
      return chosen(scheme).create({ name, as: parseSessionData(as), scopes: scope, expiresAt });
    }
    if (verb === "list") {
      const { scheme, as = "{}" } = read(args, { scheme: text, as: text }, 0).values;
      return chosen(scheme).list({ as: parseSessionData(as) });
    }
    if (verb !== "revoke") throw usageError("`nuncio keys` needs one of its commands: create, list, revoke.");
    const { values, positionals } = read(args, { scheme: text }, 1);
    const [given = ""] = positionals;
    // Whoever has found a leaked key has the key, and not its id.
    return chosen(values.scheme).revoke(/_([\da-f]{16})_[\da-f]*$/.exec(given)?.[1] ?? given);
  }

  return { name: "keys", description: "make, list and revoke API keys", help, run };
}

function read<Options extends ParseArgsOptionsConfig>(args: string[], options: Options, positionals: 0 | 1) {
  const parse = () => {
    try {
      return parseArgs({ args, options, allowPositionals: true });
    } catch {
      const flags = Object.keys(options).map((name) => `--${name}`);
      throw usageError(`A flag is unknown or has no value. The flags here are ${flags.join(", ")}.`);
    }
  };
  const parsed = parse();
  if (parsed.positionals.length === positionals) return parsed;
  throw usageError(
    positionals ? "Give the id of one key." : "This takes only flags. Quote a value that has spaces.",
  );
}

function parseSessionData(json: string): SessionData {
  try {
    const data = JSON.parse(json);
    if (typeof data === "object" && data !== null && !Array.isArray(data)) return data;
  } catch {
    // Invalid JSON gets the same message as JSON that is not an object.
  }
  throw usageError(`--as takes a JSON object, such as '{"userId":1}'.`);
}

function parseExpiry(when: string): Date {
  const [, count, unit = ""] = /^(\d{1,6})([mhd])$/.exec(when) ?? [];
  if (count) return new Date(Date.now() + Number(count) * (UNIT_MS[unit] ?? 0));
  if (dateSchema.safeParse(when).success) return new Date(when);
  throw usageError("--expires takes a span such as 30m, 12h or 90d, or an ISO 8601 date such as 2030-01-31.");
}

function usageError(message: string): TypedError {
  return new TypedError({ type: ErrorType.BAD_REQUEST, message: `${message} See \`nuncio keys --help\`.` });
}
