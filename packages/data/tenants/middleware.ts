import {
  type ActionMiddleware,
  badRequest,
  type Connection,
  currentScope,
  ErrorType,
  type TypedError,
  tenantRoles,
} from "../../core/index.ts";
import { tenantsKey } from "../../stores/db/index.ts";

type Name = string | null | undefined;

/**
 * Middleware that runs the rest of a call, or a channel's subscription, in the tenant whose name `resolve` returns.
 *
 * `headers` are those of the request, or of a socket's upgrade. If `resolve` returns no name, the call fails with
 * `BAD_REQUEST`. A job, command or local call that is already in a tenant stays there.
 *
 * It does not check that the caller belongs to the tenant: do that in `resolve`. An unknown name is `NOT_FOUND`.
 * `headers` is empty for callers that have none. Later middleware, lookups of inputs and `run` are inside the tenant,
 * and the log line has `tenant`. List `idempotent()` after it. If a socket's session changes so that `resolve` names
 * another tenant, its subscription ends with `FORBIDDEN`.
 *
 * @example
 * ```ts
 * import type { Connection } from "nuncio";
 * import { tenant } from "nuncio/data";
 *
 * declare function organizationOf(connection: Connection): Promise<string | undefined>;
 *
 * export const inOwnOrganization = tenant((connection) => organizationOf(connection));
 * ```
 */
export function tenant(
  resolve: (connection: Connection, headers: Headers) => Name | Promise<Name>,
): ActionMiddleware {
  if (typeof resolve !== "function") {
    throw new TypeError("Call it as tenant((connection) => name). For one fixed tenant, use withTenant.");
  }
  const middleware: ActionMiddleware = {
    openapi: { errors: [ErrorType.BAD_REQUEST, ErrorType.NOT_FOUND] },
    async around(connection, next) {
      const { services, call, tenant: current } = currentScope();
      if (current && call?.isNetwork === false) return next();
      const name = await resolve(connection, call?.caller.headers ?? new Headers());
      if (name === undefined || name === null || name === "") throw missingTenantError(connection);
      return services.get(tenantsKey).enter(name, (entered) => {
        if (call) call.tenant = entered;
        return next();
      });
    },
  };
  tenantRoles.set(middleware, "enters");
  return middleware;
}

function missingTenantError({ type, action }: Connection): TypedError {
  const advice = type === "cli" ? ` Name one: nuncio --tenant NAME ${action}` : "";
  return badRequest(`This call needs a tenant.${advice}`);
}
