import { type Stores, stateKey, topicOf } from "../../../stores/state/index.ts";
import type { JobHost } from "../host.ts";
import { queueOf, scheduleId } from "../records/job-id.ts";
import { attemptsOf } from "../settings.ts";
import { type Timing, timingOf } from "./recurring.ts";

/** A schedule as one version of the app has it. Nodes exchange this as JSON, so the field names must not change. */
export interface Declaration {
  id: string;
  action: string;
  queue: string;
  timing: Timing;
  attempts: number;
}

/** No channel's topic starts with a "*". */
const TOPIC = topicOf("*schedules");
const WORKERS_TOPIC = topicOf("*workers");

/** A process that runs workers. Nodes exchange this as JSON too. */
interface WorkerProcess {
  concurrency: number;
}

export async function runningWorkers({ services }: JobHost): Promise<WorkerProcess[]> {
  const members = await services.get(stateKey).stores.presence.members(WORKERS_TOPIC);
  return members.map(({ member }) => JSON.parse(member));
}

/** Which workers run, and which schedules they declare. Each node lists its own in the presence store, under a lease. */
export class Declarations {
  readonly own: Declaration[];
  readonly #store: Stores["presence"];
  readonly #ttl: number;
  readonly #worker: WorkerProcess;
  #lease: string | undefined;

  constructor({ registry, settings, services }: JobHost, queues: string[]) {
    const limits = queues.map((queue) => settings.queues[queue]?.concurrency ?? settings.concurrency);
    this.#worker = { concurrency: limits.reduce((sum, limit) => sum + limit, 0) };
    this.#store = services.get(stateKey).stores.presence;
    this.#ttl = settings.lease;
    this.own = registry.list().flatMap((action) => {
      const timing = timingOf(action);
      if (!timing) return [];
      const attempts = attemptsOf(action, settings);
      return [{ id: scheduleId(action), action: action.name, queue: queueOf(action), timing, attempts }];
    });
  }

  /** Extends this node's lease, or takes a new one if that has ended. */
  async publish(): Promise<void> {
    if (this.#lease && (await this.#store.renew(this.#lease, this.#ttl)).includes(this.#lease)) return;
    const lease = crypto.randomUUID();
    const changes = this.own.map((each) => ({ topic: TOPIC, member: JSON.stringify(each), isTaken: true }));
    changes.push({ topic: WORKERS_TOPIC, member: JSON.stringify(this.#worker), isTaken: true });
    await this.#store.open(lease, this.#ttl);
    await this.#store.change(lease, changes);
    this.#lease = lease;
  }

  async ofOtherNodes(): Promise<Declaration[]> {
    const members = await this.#store.members(TOPIC);
    return members.filter(({ lease }) => lease !== this.#lease).map(({ member }) => JSON.parse(member));
  }

  /** Never fails: a lease also ends by itself. */
  async withdraw(): Promise<void> {
    if (this.#lease) await this.#store.close(this.#lease).catch(() => {});
  }
}
