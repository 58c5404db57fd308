import type { PreparedAction } from "../core/index.ts";

// An id names its queue, after a dot, so that finding a job takes one look-up on any backend.

export const DEFAULT_QUEUE = "default";

export function queueOf(action: PreparedAction): string {
  return action.definition.task?.queue ?? DEFAULT_QUEUE;
}

export function newJobId(action: PreparedAction): string {
  return Bun.randomUUIDv7() + suffix(queueOf(action));
}

/** Padded, so that ids sort in the order of the list. */
export function memberId(fanOut: string, place: number, queue: string): string {
  return `${fanOut}_${String(place).padStart(9, "0")}${suffix(queue)}`;
}

/** Undefined for a job that is in no fan-out. */
export function memberOf(id: string): [fanOut: string, place: string] | undefined {
  const [, fanOut, place] = /^([\da-f-]{36})_(\d{9})/.exec(id) ?? [];
  return fanOut && place ? [fanOut, place] : undefined;
}

/** BullMQ names each tick `repeat:<this>:<time>`. */
export function scheduleId(action: PreparedAction): string {
  return action.name + suffix(queueOf(action));
}

/** Undefined for what cannot be an id. */
export function queueInId(id: unknown): string | undefined {
  const match = typeof id === "string" && /^[\w:-]+(?:\.([\w-]+)(?::\d+)?)?$/.exec(id);
  return match ? (match[1] ?? DEFAULT_QUEUE) : undefined;
}

function suffix(queue: string): string {
  return queue === DEFAULT_QUEUE ? "" : `.${queue}`;
}
