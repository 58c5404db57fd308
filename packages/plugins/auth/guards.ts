import { z } from "zod";
import { type ActionMiddleware, ErrorType, type Session, TypedError } from "../../app/public.ts";
import type { SchemeSession } from "./identify.ts";
import { parseOptions } from "./options.ts";
import { scopeSchema, toStringList } from "./scope.ts";

const errors = [ErrorType.UNAUTHENTICATED, ErrorType.FORBIDDEN];

/**
 * Allows a caller with any of these roles, as `role` or `roles` in the session's data.
 *
 * @example
 * ```ts
 * import type { Action } from "nuncio";
 * import { hasRole } from "nuncio/auth";
 *
 * export class ClearCache implements Action {
 *   name = "cache:clear";
 *   middleware = [hasRole("admin", "operator")];
 *   run() {}
 * }
 * ```
 */
export function hasRole(...roles: [string, ...string[]]): ActionMiddleware {
  parseOptions(z.array(z.string().min(1)).min(1, "Name a role"), roles, "hasRole");
  return {
    openapi: { signedIn: true, errors },
    guard(connection) {
      const { data } = connection.requireSession();
      const held = [...toStringList(Reflect.get(data, "role")), ...toStringList(Reflect.get(data, "roles"))];
      if (roles.some((role) => held.includes(role))) return;
      const message = `This needs the role ${roles.join(" or ")}.`;
      throw new TypedError({ type: ErrorType.FORBIDDEN, code: "missing_role", message });
    },
  };
}

/**
 * Allows a caller with all of these scopes.
 *
 * A token or a key has those that it was granted. A cookie's session, a job and a command have those that `scopes`
 * lists in the session's data, where `"*"` means all.
 *
 * The scopes of a token or a key are in `connection.session.scopes`. A job inherits no scopes from the call that
 * enqueued it.
 *
 * @example
 * ```ts
 * import type { Action } from "nuncio";
 * import { hasScope } from "nuncio/auth";
 *
 * export class ListReports implements Action {
 *   name = "reports:list";
 *   middleware = [hasScope("reports:read")];
 *   run() {
 *     return { reports: [] };
 *   }
 * }
 * ```
 */
export function hasScope(...scopes: [string, ...string[]]): ActionMiddleware {
  parseOptions(z.array(scopeSchema).min(1, "Name a scope"), scopes, "hasScope");
  return {
    openapi: { scopes, errors },
    guard(connection) {
      const session = connection.requireSession();
      if (!hasScopes(session, session.scopes, scopes)) throw insufficientScopeError(scopes);
    },
  };
}

/** One way to be allowed: the caller must use each of these schemes, with its scopes. */
type Requirement = Readonly<Record<string, readonly string[]>>;

const requirementSchema = z
  .record(z.string(), z.array(scopeSchema))
  .refine(
    (requirement) => Object.keys(requirement).length > 0,
    "Name a scheme, or leave the guard out to admit anyone",
  );

/** The schemes that each `signedInWith` names, for the plugin to check at start. */
export const namedSchemes: WeakMap<object, string[]> = new WeakMap();

/**
 * Allows a caller who meets any one of these, as an OpenAPI operation's `security` does. Each maps the names of
 * schemes in `auth({ … })`, or `session` for the cookie, to the scopes that each must grant.
 *
 * A requirement that names two schemes needs both credentials. A job or a command with session data counts as any
 * scheme.
 *
 * @example
 * ```ts
 * import { signedInWith } from "nuncio/auth";
 *
 * // The cookie, or a key of the scheme `partners` that has the scope `orders:read`.
 * export const mayReadOrders = signedInWith({ session: [] }, { partners: ["orders:read"] });
 * ```
 */
export function signedInWith(...ways: [Requirement, ...Requirement[]]): ActionMiddleware {
  parseOptions(z.array(requirementSchema).min(1, "Name a scheme"), ways, "signedInWith");
  const middleware: ActionMiddleware = {
    openapi: { security: ways, errors },
    guard(connection) {
      const session: SchemeSession = connection.requireSession();
      const [nearest, ...others] = ways.filter((requirement) =>
        Object.keys(requirement).every((name) => usedScheme(session, name)),
      );
      if (!nearest) {
        const names = ways.map((requirement) => Object.keys(requirement).join(" and ")).join(", or ");
        throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: `Sign in with ${names}.` });
      }
      const isMet = (requirement: Requirement): boolean =>
        Object.entries(requirement).every(([name, scopes]) =>
          hasScopes(session, session.schemes?.[name], scopes),
        );
      if (![nearest, ...others].some(isMet))
        throw insufficientScopeError([...new Set(Object.values(nearest).flat())]);
    },
  };
  namedSchemes.set(middleware, ways.flatMap(Object.keys));
  return middleware;
}

function usedScheme({ id, schemes, scopes }: SchemeSession, name: string): boolean {
  if (schemes) return Object.hasOwn(schemes, name);
  // A job or a command has no headers, so the session data that it was given is trusted.
  return scopes === undefined && (name === "session" || id.startsWith("as:"));
}

/** If the session data lists scopes, a credential never grants more than those. */
function hasScopes(
  { data }: Session,
  granted: readonly string[] | undefined,
  needed: readonly string[],
): boolean {
  const listed: unknown = Reflect.get(data, "scopes");
  const own = listed === undefined && granted ? ["*"] : toStringList(listed);
  return needed.every(
    (scope) => (granted?.includes(scope) ?? true) && (own.includes(scope) || own.includes("*")),
  );
}

function insufficientScopeError(scopes: readonly string[]): TypedError {
  const message = `This needs the ${scopes.length > 1 ? "scopes" : "scope"} ${scopes.join(" and ")}.`;
  return new TypedError({
    type: ErrorType.FORBIDDEN,
    code: "insufficient_scope",
    details: { scopes },
    message,
  });
}
