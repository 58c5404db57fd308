import type { ActionMiddleware } from "../actions/action.ts";

export interface Tenant {
  readonly name: string;
  /** Marks its jobs, topics and entries. A later tenant of the same name has another, and inherits nothing. */
  readonly key: string;
}

/** Middleware that enters a tenant, and middleware that is only right once that has happened. */
export const tenantRoles = new WeakMap<ActionMiddleware<never>, "enters" | "follows">();

export function entersTenant(middleware: ActionMiddleware<never>): boolean {
  return tenantRoles.get(middleware) === "enters";
}

export function checkTenantOrder(chain: readonly ActionMiddleware<never>[]): void {
  const follower = chain.findIndex((each) => tenantRoles.get(each) === "follows");
  if (follower === -1 || !chain.slice(follower).some(entersTenant)) return;
  throw new Error(
    "idempotent() runs before tenant(), so one tenant could get another's result. List it after tenant().",
  );
}
