import type { Logger } from "../../../../core/index.ts";
import type { RedisConnection } from "../../../../stores/state/index.ts";
import { CANCELLED, type JobState, type StoredJob } from "../../records/job-info.ts";
import { STORE_DEADLINE } from "../deadline.ts";
import type { JobStore } from "../store.ts";
import { backendOn } from "./backend.ts";
import { listJobs, PENDING } from "./list.ts";
import {
  CANCEL,
  COUNT,
  IS_BUSY,
  MOST_AT_ONCE,
  PROMOTE,
  PRUNE,
  READ,
  RENEW,
  RETRY,
  UNLOCK,
} from "./scripts.ts";

/** How long a node that dies while it holds the lock keeps the others waiting. */
const LOCK_LIFE = 10_000;
const LOCK_RETRY = 25;

type Field = string | null;
type Row = [
  id: string,
  JobState,
  action: string,
  attempts: Field,
  result: Field,
  failure: Field,
  progress: Field,
];

export async function openRedisStore(link: RedisConnection, logger: Logger): Promise<JobStore> {
  const { client } = link;
  const queuesKey = link.key("job-queues");
  const base = (queue: string): string => link.key("jobs", queue, "");
  const run = (script: string, queue: string, ...values: (string | number)[]): Promise<unknown> =>
    client.eval(script, 0, base(queue), Date.now(), ...values);

  // Remembered here too, so that they are announced again to a Redis that has lost its data.
  const known = new Set<string>();
  async function allQueues(...more: string[]): Promise<string[]> {
    for (const queue of more) known.add(queue);
    if (known.size > 0) await client.sadd(queuesKey, ...known);
    return client.smembers(queuesKey);
  }
  const onEachQueue = async <Answer>(ask: (queue: string) => Promise<Answer>): Promise<Answer[]> =>
    Promise.all((await allQueues()).map(ask));

  async function read(queue: string, ids: string[]): Promise<StoredJob[]> {
    const rows = (await run(READ, queue, ...ids)) as Row[]; // The script builds them so.
    return rows.map(([id, state, action, attempts, result, failure, progress]) => {
      const texts = { result: textIn(result), failure, progress: textIn(progress) };
      return { id, action, state, attemptsMade: Number(attempts), ...texts };
    });
  }

  const backend = await backendOn(link, logger, async (queue) => void (await allQueues(queue)));

  return {
    backend(name, ...rest) {
      known.add(name);
      return backend(name, ...rest);
    },

    renewal(workers, lease) {
      const pairs = workers.flatMap(({ queue, id }) => [base(queue), id]);
      // The options as the client has read them from the URL. Its functions only say when to reconnect.
      const copyable = Object.entries(client.options).filter(([, value]) => typeof value !== "function");
      const options = { ...Object.fromEntries(copyable), commandTimeout: STORE_DEADLINE };
      return { backend: "redis", options, script: RENEW, values: [String(lease), ...pairs] };
    },

    async prepare(queues) {
      await allQueues(...queues);
    },

    async find(queue, id) {
      return (await read(queue, [id]))[0];
    },

    async list(filter) {
      return listJobs({ client, base, read }, await allQueues(), filter);
    },

    async count() {
      const tallies = await onEachQueue(async (queue) => {
        const rows = (await run(COUNT, queue)) as [JobState, number][]; // The script builds them so.
        return rows.map(([state, count]) => ({ queue, state, count }));
      });
      return tallies.flat();
    },

    async queuesInUse() {
      const inUse = await onEachQueue(async (queue) => {
        const keys = [...PENDING, "active", "repeat"].map((place) => base(queue) + place);
        return (await client.exists(keys)) > 0 ? [queue] : [];
      });
      return inUse.flat();
    },

    async cancel(queue, id) {
      await run(CANCEL, queue, id);
    },

    async cancelledOf(jobs) {
      const marks = await Promise.all(jobs.map(({ queue, id }) => client.hget(base(queue) + id, "defa")));
      return jobs.filter((_, index) => marks[index] === CANCELLED).map(({ id }) => id);
    },

    async retry(queue, id) {
      return (await run(RETRY, queue, id)) === 1;
    },

    async isIdle() {
      // At one moment, since a job that ends in one queue may just have enqueued in another.
      const together = client.multi();
      for (const queue of await allQueues()) together.eval(IS_BUSY, 0, base(queue), Date.now());
      const answers = (await together.exec()) ?? [];
      for (const [error] of answers) if (error) throw error;
      return answers.every(([, isBusy]) => isBusy === 0);
    },

    async promoteDelayed() {
      await onEachQueue((queue) => run(PROMOTE, queue));
    },

    async prune(state, { age, count }) {
      return (await onEachQueue((queue) => run(PRUNE, queue, state, age, count))).includes(MOST_AT_ONCE);
    },

    async exclusively(work) {
      const [key, token] = [link.key("job-schedules-lock"), crypto.randomUUID()];
      while (!(await client.set(key, token, "PX", LOCK_LIFE, "NX"))) await Bun.sleep(LOCK_RETRY);
      try {
        await work();
      } finally {
        await client.eval(UNLOCK, 1, key, token);
      }
    },

    /** The link is closed by its owner. */
    async close() {},
  };
}

/** BullMQ stores our JSON text as JSON once more. */
function textIn(field: Field): string | null {
  return field ? JSON.parse(field) : null;
}
