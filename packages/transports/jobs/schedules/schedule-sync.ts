import type { JobSchedulerJson } from "bullmq";
import type { JobHost } from "../host.ts";
import { NO_INPUTS } from "../payloads/payload.ts";
import { jobOptions, type Queues } from "../queues/queues.ts";
import { declaredQueues } from "../records/job-id.ts";
import { type Declaration, Declarations } from "./declarations.ts";
import { pausedActions, storePause } from "./paused.ts";

interface Change {
  /** The schedule's id. */
  id: string;
  action: string;
  isMissing: boolean;
  apply(): Promise<void>;
}

/**
 * Makes the stored schedules match what the running workers declare. In a deploy, those are of two versions.
 *
 * The version that appeared last wins. When its last node stops, a version that still runs takes over. A crashed node
 * counts as running for `jobs.lease`. A schedule that is missing from the store is stored again at the next check.
 */
export class ScheduleSync {
  readonly #host: JobHost;
  readonly #queues: Queues;
  readonly #queueNames: Set<string>;
  readonly #declarations: Declarations;
  /** The schedules that needed a change at the last check. */
  #outdated = new Set<string>();

  private constructor(host: JobHost, queues: Queues, names: string[]) {
    this.#host = host;
    this.#queues = queues;
    this.#queueNames = new Set(names);
    this.#declarations = new Declarations(host, names);
  }

  /** Declares this node's schedules, and updates those that are stored in these queues. */
  static async start(host: JobHost, queues: Queues, names: string[]): Promise<ScheduleSync> {
    const sync = new ScheduleSync(host, queues, names);
    try {
      await sync.#declarations.publish();
      await queues.store.withSchedulesLock(async () => {
        for (const change of await sync.#findChanges({ isStarting: true })) await change.apply();
      });
    } catch (error) {
      void sync.stop();
      throw error;
    }
    return sync;
  }

  /** Takes effect before it returns, whether or not this node runs workers. */
  static async setPaused(host: JobHost, queues: Queues, action: string, isPaused: boolean): Promise<void> {
    const names = [...declaredQueues(host.registry), ...(await queues.store.queuesInUse())];
    const sync = new ScheduleSync(host, queues, names);
    await queues.store.withSchedulesLock(async () => {
      await storePause(host, action, isPaused);
      for (const change of await sync.#findChanges({ isStarting: false }))
        if (change.action === action && (isPaused || change.isMissing)) await change.apply();
    });
  }

  /** Call it several times in each `jobs.lease`. */
  async check(): Promise<void> {
    await this.#declarations.publish();
    // An outage ends every lease, so the other nodes get until the next check to declare their schedules again.
    const outdated = this.#outdated;
    this.#outdated = new Set();
    const isDue = ({ id, isMissing }: Change): boolean => isMissing || outdated.has(id);
    const changes = await this.#findChanges({ isStarting: false });
    if (changes.some(isDue)) {
      await this.#queues.store.withSchedulesLock(async () => {
        for (const change of await this.#findChanges({ isStarting: false }))
          if (isDue(change)) await change.apply();
      });
    }
    this.#outdated = new Set(changes.filter((change) => !isDue(change)).map(({ id }) => id));
  }

  /** Leaves the stored schedules as they are, for the next start. */
  stop(): Promise<void> {
    return this.#declarations.withdraw();
  }

  async #findChanges({ isStarting }: { isStarting: boolean }): Promise<Change[]> {
    const paused = await pausedActions(this.#host);
    const others = await this.#declarations.ofOtherNodes();
    // Remembered, so that a queue which only another version has is cleaned up after that has stopped.
    for (const { queue } of others) this.#queueNames.add(queue);
    const changes: Change[] = [];
    for (const queue of this.#queueNames) {
      const schedulers = await this.#queues.named(queue).getJobSchedulers();
      const remaining = new Map(schedulers.map((stored) => [stored.key, stored]));
      for (const own of this.#declarations.own.filter(
        (each) => each.queue === queue && !paused.has(each.action),
      )) {
        const stored = remaining.get(own.id);
        remaining.delete(own.id);
        // Writing it again would drop a run that came due while no worker ran.
        if (stored && matches(stored, own)) continue;
        // Of two running versions, the one that appeared last wins.
        const isNewVersion = isStarting && !others.some((other) => Bun.deepEquals(other, own));
        if (stored && !isNewVersion && others.some((other) => matches(stored, other))) continue;
        changes.push({ id: own.id, action: own.action, isMissing: !stored, apply: () => this.#write(own) });
      }
      for (const stored of remaining.values()) {
        if (!paused.has(stored.name) && others.some(({ id }) => id === stored.key)) continue;
        changes.push({
          id: stored.key,
          action: stored.name,
          isMissing: false,
          apply: () => this.#remove(queue, stored),
        });
      }
    }
    return changes;
  }

  async #write({ id, action, queue, timing, attempts }: Declaration): Promise<void> {
    const start = "every" in timing && { startDate: Date.now() + timing.every };
    const template = { name: action, data: NO_INPUTS, opts: jobOptions(attempts, 0) };
    await this.#queues.named(queue).upsertJobScheduler(id, { ...timing, ...start }, template);
  }

  async #remove(queue: string, { key, next }: JobSchedulerJson): Promise<void> {
    // Removing a schedule also removes its next run, but only while that is not yet due.
    await this.#queues.store.cancel(queue, `repeat:${key}:${next}`);
    await this.#queues.named(queue).removeJobScheduler(key);
  }
}

function matches(stored: JobSchedulerJson, { id, timing, attempts }: Declaration): boolean {
  if (stored.key !== id || stored.template?.opts?.attempts !== attempts) return false;
  if ("every" in timing) return stored.every === timing.every;
  return stored.pattern === timing.pattern && stored.tz === timing.tz;
}
