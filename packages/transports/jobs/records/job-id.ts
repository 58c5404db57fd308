import { activeScope, type PreparedAction, type Registry } from "../../../core/index.ts";

// An id names its queue, after a dot, so that finding a job takes one look-up on any backend.
// Before that it names its tenant, if it has one, so that the tenant is known without a look-up.

export const DEFAULT_QUEUE = "default";

export function queueOf(action: PreparedAction): string {
  return action.definition.task?.queue ?? DEFAULT_QUEUE;
}

export function declaredQueues(registry: Registry): string[] {
  return [...new Set([DEFAULT_QUEUE, ...registry.list().map(queueOf)])];
}

export function newJobId(action: PreparedAction): string {
  return Bun.randomUUIDv7() + tenantSuffix() + queueSuffix(queueOf(action));
}

/** Padded, so that ids sort in the order of the list. */
export function fanOutJobId(fanOut: string, index: number, queue: string): string {
  return `${fanOut}_${String(index).padStart(9, "0")}${tenantSuffix()}${queueSuffix(queue)}`;
}

/** Undefined for a job that is in no fan-out. */
export function parseFanOutJobId(id: string): [fanOut: string, index: string] | undefined {
  const [, fanOut, index] = /^([\da-f-]{36})_(\d{9})/.exec(id) ?? [];
  return fanOut && index ? [fanOut, index] : undefined;
}

/** BullMQ names each scheduled run `repeat:<this>:<time>`. */
export function scheduleId(action: PreparedAction): string {
  return action.name + queueSuffix(queueOf(action));
}

export function isScheduledRun(id: string): boolean {
  return id.startsWith("repeat:");
}

/** When the job or its fan-out was made or, for a scheduled run, when it is due. NaN for any other text. */
export function timeInId(id: string): number {
  if (isScheduledRun(id)) return Number(/:(\d{1,15})$/.exec(id)?.[1]);
  return Number(`0x${/^[\da-f]{8}-[\da-f]{4}(?=-)/.exec(id)?.[0].replace("-", "")}`);
}

/** Undefined for what cannot be an id. */
export function queueInId(id: unknown): string | undefined {
  const match = typeof id === "string" && /^[\w:-]+(?:\.([\w-]+)(?::\d+)?)?$/.exec(id);
  return match ? (match[1] ?? DEFAULT_QUEUE) : undefined;
}

/** Postgres reads this pattern too. */
export const TENANT_IN_ID = "^[0-9a-f-]{36}(?:_[0-9]{9})?_t_([a-z0-9_-]+)";
const tenantPattern = new RegExp(TENANT_IN_ID);

/** The key of the job's tenant. */
export function tenantInId(id: string): string | undefined {
  return tenantPattern.exec(id)?.[1];
}

/** The queue to look for a job in. Inside a tenant, only that tenant's jobs can be found. */
export function visibleQueue(id: string): string | undefined {
  const tenant = activeScope()?.tenant;
  return tenant && tenantInId(id) !== tenant.key ? undefined : queueInId(id);
}

function tenantSuffix(): string {
  const tenant = activeScope()?.tenant;
  return tenant ? `_t_${tenant.key}` : "";
}

function queueSuffix(queue: string): string {
  return queue === DEFAULT_QUEUE ? "" : `.${queue}`;
}
