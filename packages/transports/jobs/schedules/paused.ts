import { didYouMean, ErrorType, TypedError } from "../../../core/index.ts";
import type { JobHost } from "../host.ts";
import { timingOf } from "./recurring.ts";

// Kept in Postgres on both stores, and by the action's name, so that a pause outlasts a change of timing or queue.

export async function pausedActions({ database }: JobHost): Promise<Set<string>> {
  const rows = await database.system.query<{ action: string }>("select action from nuncio.paused_schedules");
  return new Set(rows.map(({ action }) => action));
}

export async function storePause({ database }: JobHost, action: string, isPaused: boolean): Promise<void> {
  const statement = isPaused
    ? "insert into nuncio.paused_schedules (action) values ($1) on conflict do nothing"
    : "delete from nuncio.paused_schedules where action = $1";
  await database.system.query(statement, [action]);
}

export function requireRecurring({ registry }: JobHost, name: string): void {
  const names = registry.list().flatMap((action) => (timingOf(action) ? action.name : []));
  if (names.includes(name)) return;
  const given = String(name).slice(0, 100);
  const message = `There is no recurring action named ${JSON.stringify(given)}.${didYouMean(given, names)}`;
  throw new TypedError({ type: ErrorType.NOT_FOUND, message });
}
