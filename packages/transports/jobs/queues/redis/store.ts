import type { Logger } from "../../../../core/index.ts";
import type { RedisConnection } from "../../../../stores/state/index.ts";
import { isProbeQueue } from "../../probe-queue.ts";
import { CANCELLED, type JobState, type StoredJob } from "../../records/job-info.ts";
import { STORE_DEADLINE_MS } from "../deadline.ts";
import type { JobStore } from "../store.ts";
import { createBackendFactory } from "./backend.ts";
import { listJobs, PENDING } from "./list.ts";
import {
  CANCEL,
  COUNT,
  IS_BUSY,
  PROMOTE,
  PROMOTE_ALL,
  PRUNE,
  READ,
  RENEW,
  RETRY,
  UNLOCK,
} from "./scripts.ts";

/** How long a node that dies while it holds the lock keeps the others waiting. */
const LOCK_TTL_MS = 10_000;
const LOCK_RETRY_MS = 25;

type Field = string | null;
type Row = [
  id: string,
  JobState,
  dueAt: number | null,
  action: string,
  attempts: Field,
  result: Field,
  failure: Field,
  progress: Field,
];

export async function openRedisStore(redis: RedisConnection, logger: Logger): Promise<JobStore> {
  const { client } = redis;
  const queuesKey = redis.key("job-queues");
  const keyPrefix = (queue: string): string => redis.key("jobs", queue, "");
  const run = (script: string, queue: string, ...values: (string | number)[]): Promise<unknown> =>
    client.eval(script, 0, keyPrefix(queue), Date.now(), ...values);

  // Remembered here too, so that they are registered again in a Redis that has lost its data.
  const known = new Set<string>();
  async function allQueues(...more: string[]): Promise<string[]> {
    for (const queue of more) known.add(queue);
    if (known.size > 0) await client.sadd(queuesKey, ...known);
    return client.smembers(queuesKey);
  }
  const onEachQueue = async <Result>(operation: (queue: string) => Promise<Result>): Promise<Result[]> =>
    Promise.all((await allQueues()).map(operation));

  async function read(queue: string, ids: string[]): Promise<StoredJob[]> {
    const rows = (await run(READ, queue, ...ids)) as Row[]; // This is the shape that the script returns.
    return rows.map(([id, state, dueAt, action, attempts, result, failure, progress]) => {
      const texts = { result: unwrapJson(result), failure, progress: unwrapJson(progress) };
      return { id, action, state, dueAt, attemptsMade: Number(attempts), ...texts };
    });
  }

  const backend = await createBackendFactory(redis, logger, async (queue) => {
    if (!isProbeQueue(queue)) await allQueues(queue);
  });

  return {
    backend(name, ...rest) {
      if (!isProbeQueue(name)) known.add(name);
      return backend(name, ...rest);
    },

    leaseRenewal(workers, lease) {
      const pairs = workers.flatMap(({ queue, id }) => [keyPrefix(queue), id]);
      const options = { ...redis.options, commandTimeout: STORE_DEADLINE_MS };
      return { backend: "redis", options, script: RENEW, values: [String(lease), ...pairs] };
    },

    async prepare(queues) {
      await allQueues(...queues);
    },

    async find(queue, id) {
      return (await read(queue, [id]))[0];
    },

    async list(filter) {
      return listJobs({ client, keyPrefix, read }, await allQueues(), filter);
    },

    async count() {
      const counts = await onEachQueue(async (queue) => {
        const rows = (await run(COUNT, queue)) as [JobState, number][]; // This is the shape that the script returns.
        return rows.map(([state, count]) => ({ queue, state, count }));
      });
      return counts.flat();
    },

    async queuesInUse() {
      const inUse = await onEachQueue(async (queue) => {
        const keys = [...PENDING, "active", "repeat"].map((collection) => keyPrefix(queue) + collection);
        return (await client.exists(keys)) > 0 ? [queue] : [];
      });
      return inUse.flat();
    },

    async cancel(queue, id) {
      await run(CANCEL, queue, id);
    },

    async findCancelled(jobs) {
      const marks = await Promise.all(
        jobs.map(({ queue, id }) => client.hget(keyPrefix(queue) + id, "defa")),
      );
      return jobs.filter((_, index) => marks[index] === CANCELLED).map(({ id }) => id);
    },

    async retry(queue, id) {
      return (await run(RETRY, queue, id)) === 1;
    },

    async promote(queue, id) {
      return (await run(PROMOTE, queue, id)) === 1;
    },

    async isIdle(suspended) {
      // In one transaction, since a job that ends in one queue may just have enqueued in another.
      const transaction = client.multi();
      for (const queue of await allQueues())
        transaction.eval(IS_BUSY, 0, keyPrefix(queue), Date.now(), ...suspended);
      const answers = (await transaction.exec()) ?? [];
      for (const [error] of answers) if (error) throw error;
      return answers.every(([, isBusy]) => isBusy === 0);
    },

    async promoteDelayed(suspended) {
      await onEachQueue((queue) => run(PROMOTE_ALL, queue, ...suspended));
    },

    async prune(state, { age, count }) {
      return (await onEachQueue((queue) => run(PRUNE, queue, state, age, count))).flat().map(String);
    },

    async withSchedulesLock(work) {
      const [key, token] = [redis.key("job-schedules-lock"), crypto.randomUUID()];
      while (!(await client.set(key, token, "PX", LOCK_TTL_MS, "NX"))) await Bun.sleep(LOCK_RETRY_MS);
      try {
        await work();
      } finally {
        await client.eval(UNLOCK, 1, key, token);
      }
    },

    /** The app owns the Redis connection, and closes it. */
    async close() {},
  };
}

/** BullMQ stores our JSON text as JSON once more. */
function unwrapJson(field: Field): string | null {
  return field ? JSON.parse(field) : null;
}
