import { object, snakeCase, stringList } from "../../scaffold/index.ts";
import { claimUniqueName } from "../intake/names.ts";
import type { Api, Operation, SecurityScheme } from "../model/index.ts";

export const SECURITY_FILE = "security.ts";

/** A security scheme as `nuncio/auth` serves it. */
interface SupportedScheme {
  /** In `auth({ … })`: the document's, where it can be. */
  name: string;
  by: "jwt" | "apiKeys";
  /** Starts a key, and in capitals the variables of a token's issuer. No two schemes share one. */
  prefix: string;
}

/** Those that an operation names and `nuncio/auth` can serve. */
export type Schemes = ReadonlyMap<SecurityScheme, SupportedScheme>;

type SecurityAlternative = Operation["security"][number];

/**
 * A word other than `Bearer` comes from an `http` scheme such as `token`, or from the description of an `apiKey` in
 * `Authorization`. The latter is a JWT if its description says so. If the app has a `users` table, `sub` is the
 * session's `userId`.
 */
export function schemesOf({ securitySchemes, operations }: Api): Schemes {
  const used = new Set(operations.flatMap(({ security }) => security.flat().map(({ scheme }) => scheme)));
  const names = new Set(["session", "__proto__"]);
  const prefixes = new Set<string>();
  const schemes = new Map<SecurityScheme, SupportedScheme>();
  for (const scheme of securitySchemes) {
    const by = used.has(scheme) && schemeHelperFor(scheme);
    if (!by) continue;
    const name = claimUniqueName(scheme.name.replace(/[^\w.-]+/g, "_") || "scheme", names, String);
    const stem = snakeCase(name).replace(/^(?![a-z])/, "key_");
    const prefix = claimUniqueName(stem.slice(0, 24).replace(/_$/, ""), prefixes);
    schemes.set(scheme, { name, by, prefix });
  }
  return schemes;
}

function schemeHelperFor(scheme: SecurityScheme): SupportedScheme["by"] | undefined {
  if (scheme.type === "bearer") return scheme.isJwt ? "jwt" : "apiKeys";
  if (scheme.type !== "apiKey") return scheme.type === "other" ? undefined : "jwt";
  return scheme.in === "header" && /^(?!cookie$)[\w.-]+$/i.test(scheme.parameter) ? "apiKeys" : undefined;
}

/** Why this alternative cannot be supported, if it cannot. Dropping only the bad part would allow too many callers. */
export function whyUnsupported(alternative: SecurityAlternative, schemes: Schemes): string | undefined {
  const unserved = alternative.find(({ scheme }) => !schemes.has(scheme));
  if (unserved) return `nuncio/auth cannot serve the scheme ${JSON.stringify(unserved.scheme.name)}`;
  const odd = alternative.flatMap(({ scopes }) => scopes).find((scope) => !/^[!#-[\]-~]+$/.test(scope));
  if (odd !== undefined) return `OAuth does not allow the scope ${JSON.stringify(odd)}`;
  const headers = alternative.map(({ scheme }) =>
    scheme.type === "apiKey" ? scheme.parameter.toLowerCase() : "authorization",
  );
  return new Set(headers).size < headers.length ? "two of its schemes need the same header" : undefined;
}

/**
 * Whether none of an operation's alternatives is supported. It then answers 401 and lists no scheme. The command line
 * can still run it with `--as`.
 */
export function isClosed({ security }: Operation, schemes: Schemes): boolean {
  return (
    security.length > 0 && security.every((alternative) => whyUnsupported(alternative, schemes) !== undefined)
  );
}

/** The middleware that allows exactly the callers that the document does, or none for an operation that anyone may call. */
export function guardOf(operation: Operation, schemes: Schemes): string | undefined {
  if (isClosed(operation, schemes)) return "closedToTheNetwork";
  const entry = ({ scheme, scopes }: SecurityAlternative[number]) =>
    [schemes.get(scheme)?.name ?? scheme.name, stringList(scopes)] as const;
  const listed = operation.security
    .filter((each) => !whyUnsupported(each, schemes))
    .map((each) => object(each.map(entry)));
  return listed.length > 0 ? `signedInWith(${listed.join(", ")})` : undefined;
}
