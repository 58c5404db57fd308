import type { JobSchedulerJson } from "bullmq";
import type { JobHost } from "../host.ts";
import { NO_INPUTS } from "../payloads/payload.ts";
import { jobOptions, type Queues } from "../queues/queues.ts";
import { queueOf, scheduleId } from "../records/job-id.ts";
import { attemptsOf } from "../settings.ts";
import { type ScheduleInfo, type Timing, timingOf } from "./recurring.ts";

/** Updates the stored schedules of these queues to match the app's recurring actions. */
export function syncSchedules(host: JobHost, queues: Queues, names: string[]): Promise<void> {
  return queues.store.withSchedulesLock(async () => {
    for (const name of names) await syncQueue(host, queues, name);
  });
}

/** Sorted by the action's name. */
export async function listSchedules({ registry }: JobHost, queues: Queues): Promise<ScheduleInfo[]> {
  const schedules: ScheduleInfo[] = [];
  for (const action of registry.list()) {
    const timing = timingOf(action);
    if (!timing) continue;
    const queue = queueOf(action);
    const stored = await queues.named(queue).getJobScheduler(scheduleId(action));
    schedules.push({
      action: action.name,
      queue,
      ...("every" in timing ? { frequency: timing.every } : { cron: timing.pattern, timezone: timing.tz }),
      nextRun: stored?.next ? new Date(stored.next) : undefined,
    });
  }
  return schedules;
}

async function syncQueue({ registry, settings }: JobHost, queues: Queues, name: string): Promise<void> {
  const queue = queues.named(name);
  const obsolete = new Map((await queue.getJobSchedulers()).map((stored) => [stored.key, stored]));
  for (const action of registry.list()) {
    const timing = timingOf(action);
    if (!timing || queueOf(action) !== name) continue;
    const id = scheduleId(action);
    const stored = obsolete.get(id);
    obsolete.delete(id);
    const attempts = attemptsOf(action, settings);
    // Writing it again would drop a run that came due while no worker ran.
    if (stored && hasTiming(stored, timing) && stored.template?.opts?.attempts === attempts) continue;
    const start = "every" in timing && { startDate: Date.now() + timing.every };
    const template = { name: action.name, data: NO_INPUTS, opts: jobOptions(attempts, 0) };
    await queue.upsertJobScheduler(id, { ...timing, ...start }, template);
  }
  for (const { key, next } of obsolete.values()) {
    // Removing a schedule also removes its next run, but only while that is not yet due.
    await queues.store.cancel(name, `repeat:${key}:${next}`);
    await queue.removeJobScheduler(key);
  }
}

function hasTiming(stored: JobSchedulerJson, timing: Timing): boolean {
  if ("every" in timing) return stored.every === timing.every;
  return stored.pattern === timing.pattern && stored.tz === timing.tz;
}
