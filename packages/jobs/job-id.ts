import type { PreparedAction } from "../core/index.ts";

// An id names its queue, after a dot, so that finding a job takes one look-up on any backend.

export const DEFAULT_QUEUE = "default";

export function queueOf(action: PreparedAction): string {
  return action.definition.task?.queue ?? DEFAULT_QUEUE;
}

export function newJobId(action: PreparedAction): string {
  return Bun.randomUUIDv7() + suffix(action);
}

/** BullMQ names each tick `repeat:<this>:<time>`. */
export function scheduleId(action: PreparedAction): string {
  return action.name + suffix(action);
}

/** Undefined for what cannot be an id. */
export function queueInId(id: unknown): string | undefined {
  const match = typeof id === "string" && /^[\w:-]+(?:\.([\w-]+)(?::\d+)?)?$/.exec(id);
  return match ? (match[1] ?? DEFAULT_QUEUE) : undefined;
}

function suffix(action: PreparedAction): string {
  const queue = queueOf(action);
  return queue === DEFAULT_QUEUE ? "" : `.${queue}`;
}
