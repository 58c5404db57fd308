import { z } from "zod";
import { type ActionMiddleware, ErrorType, type Session, TypedError } from "../../app/public.ts";
import type { SchemeSession } from "./identify.ts";
import { checked } from "./options.ts";
import { aScope, namesIn } from "./scope.ts";

const errors = [ErrorType.UNAUTHENTICATED, ErrorType.FORBIDDEN];

/** Admits a caller with any of these roles, as `role` or `roles` in the session's data. */
export function hasRole(...roles: [string, ...string[]]): ActionMiddleware {
  checked(z.array(z.string().min(1)).min(1, "Name a role"), roles, "hasRole");
  return {
    openapi: { signedIn: true, errors },
    guard(connection) {
      const { data } = connection.requireSession();
      const held = [...namesIn(Reflect.get(data, "role")), ...namesIn(Reflect.get(data, "roles"))];
      if (roles.some((role) => held.includes(role))) return;
      const message = `This needs the role ${roles.join(" or ")}.`;
      throw new TypedError({ type: ErrorType.FORBIDDEN, code: "missing_role", message });
    },
  };
}

/**
 * Admits a caller with all of these scopes. A token or a key has those that it was granted. A cookie's session, a
 * job and a command have those that `scopes` lists in the session's data, where `"*"` stands for all.
 */
export function hasScope(...scopes: [string, ...string[]]): ActionMiddleware {
  checked(z.array(aScope).min(1, "Name a scope"), scopes, "hasScope");
  return {
    openapi: { scopes, errors },
    guard(connection) {
      const session = connection.requireSession();
      if (!holds(session, session.scopes, scopes)) throw tooFewScopes(scopes);
    },
  };
}

/** One way in: each of these schemes, with its scopes. */
type Requirement = Readonly<Record<string, readonly string[]>>;

const aRequirement = z
  .record(z.string(), z.array(aScope))
  .refine((way) => Object.keys(way).length > 0, "Name a scheme, or leave the guard out to admit anyone");

/** The schemes that each `signedInWith` names, for the plugin to check at start. */
export const namedSchemes: WeakMap<object, string[]> = new WeakMap();

/**
 * Admits a caller who meets any one of these, as an OpenAPI operation's `security` does. Each maps the names of
 * schemes in `auth({ … })`, or `session` for the cookie, to the scopes that it needs of them.
 */
export function signedInWith(...ways: [Requirement, ...Requirement[]]): ActionMiddleware {
  checked(z.array(aRequirement).min(1, "Name a scheme"), ways, "signedInWith");
  const middleware: ActionMiddleware = {
    openapi: { security: ways, errors },
    guard(connection) {
      const session: SchemeSession = connection.requireSession();
      const [nearest, ...others] = ways.filter((way) =>
        Object.keys(way).every((name) => used(session, name)),
      );
      if (!nearest) {
        const names = ways.map((way) => Object.keys(way).join(" and ")).join(", or ");
        throw new TypedError({ type: ErrorType.UNAUTHENTICATED, message: `Sign in with ${names}.` });
      }
      const isMet = (way: Requirement): boolean =>
        Object.entries(way).every(([name, scopes]) => holds(session, session.schemes?.[name], scopes));
      if (![nearest, ...others].some(isMet)) throw tooFewScopes([...new Set(Object.values(nearest).flat())]);
    },
  };
  namedSchemes.set(middleware, ways.flatMap(Object.keys));
  return middleware;
}

function used({ id, schemes, scopes }: SchemeSession, name: string): boolean {
  if (schemes) return Object.hasOwn(schemes, name);
  // A job or a command has no headers, and whoever gave it its session data vouches for it.
  return scopes === undefined && (name === "session" || id.startsWith("as:"));
}

/** A credential never reaches beyond what its holder's data lists, if that lists anything. */
function holds(
  { data }: Session,
  granted: readonly string[] | undefined,
  needed: readonly string[],
): boolean {
  const listed: unknown = Reflect.get(data, "scopes");
  const own = listed === undefined && granted ? ["*"] : namesIn(listed);
  return needed.every(
    (scope) => (granted?.includes(scope) ?? true) && (own.includes(scope) || own.includes("*")),
  );
}

function tooFewScopes(scopes: readonly string[]): TypedError {
  const message = `This needs the ${scopes.length > 1 ? "scopes" : "scope"} ${scopes.join(" and ")}.`;
  return new TypedError({
    type: ErrorType.FORBIDDEN,
    code: "insufficient_scope",
    details: { scopes },
    message,
  });
}
