import { defaultRepeatStrategy, type JobSchedulerJson } from "bullmq";
import type { JobHost } from "../host.ts";
import type { Queues } from "../queues/queues.ts";
import { queueOf, scheduleId } from "../records/job-id.ts";
import { pausedActions } from "./paused.ts";
import { type ScheduleInfo, timingOf } from "./recurring.ts";

/** Sorted by the action's name. */
export async function listSchedules(host: JobHost, queues: Queues): Promise<ScheduleInfo[]> {
  const schedules: ScheduleInfo[] = [];
  const paused = await pausedActions(host);
  for (const action of host.registry.list()) {
    const timing = timingOf(action);
    if (!timing) continue;
    const queue = queueOf(action);
    const isPaused = paused.has(action.name);
    const stored = isPaused ? undefined : await queues.named(queue).getJobScheduler(scheduleId(action));
    const next = stored && (await nextRunOf(queues, queue, stored));
    schedules.push({
      action: action.name,
      queue,
      ...("every" in timing ? { frequency: timing.every } : { cron: timing.pattern, timezone: timing.tz }),
      ...(isPaused && { paused: true }),
      nextRun: next ? new Date(next) : undefined,
    });
  }
  return schedules;
}

/** A cancelled run stays the stored schedule's next one until it is due. */
async function nextRunOf(
  { store }: Queues,
  queue: string,
  stored: JobSchedulerJson,
): Promise<number | undefined> {
  const { key, next, every, pattern, tz = "UTC" } = stored;
  if (!next) return undefined;
  const [cancelled] = await store.findCancelled([{ queue, id: `repeat:${key}:${next}` }]);
  if (!cancelled) return next;
  return pattern ? defaultRepeatStrategy(Math.max(next, Date.now()), { pattern, tz }) : next + Number(every);
}
