import { AsyncLocalStorage } from "node:async_hooks";
import type { Tenant } from "../access/tenant.ts";
import type { Call } from "./call.ts";
import type { ServiceKey, Services } from "./services.ts";

/** What framework code can reach from inside a call, without importing the app. */
export interface Scope {
  readonly services: Services;
  readonly call?: Call | undefined;
  /** Belongs to the database package. */
  readonly transaction?: object | undefined;
  readonly tenant?: Tenant | undefined;
  /** The name of the job's step that this is in. */
  readonly step?: string | undefined;
}

const storage = new AsyncLocalStorage<Scope>();

export const runningApps = new Set<Services>();

export function inScope<Result>(scope: Scope, work: () => Result): Result {
  return storage.run(scope, work);
}

/** For timers and connections that outlive the call which happens to start them. */
export function outsideScope<Result>(work: () => Result): Result {
  return storage.exit(work);
}

export function activeScope(): Scope | undefined {
  return storage.getStore();
}

/** The active scope if it is this app's. Otherwise an empty one, so that no app sees another's call or transaction. */
export function scopeOfApp(services: Services): Scope {
  const scope = storage.getStore();
  return scope?.services === services ? scope : { services };
}

/** The current call's scope, or outside a call that of the only running app. `user` names the export that asks. */
export function currentScope(user = "api"): Scope {
  const scope = storage.getStore();
  if (scope) return scope;
  const [services, another] = runningApps;
  if (services && !another) return { services };
  throw new Error(
    services
      ? `Several Nuncio apps are running, so \`${user}\` is ambiguous outside a call. Use the app's own \`api\`.`
      : `No Nuncio app is running. Use \`${user}\` inside an action or an initializer, not while a file loads.`,
  );
}

export function useService<Service>(key: ServiceKey<Service>): Service {
  return currentScope().services.get(key);
}

/** Records that the current call has a secret in hand, which its result may then hold in any form. */
export function noteSecretHandled(): void {
  const call = storage.getStore()?.call;
  if (call) call.root.hasHandledSecrets = true;
}
