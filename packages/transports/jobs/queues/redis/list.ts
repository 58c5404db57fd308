import type { Redis } from "ioredis";
import { isScheduledRun, tenantInId, timeInId } from "../../records/job-id.ts";
import type { JobState, StoredJob } from "../../records/job-info.ts";
import type { JobStore } from "../store.ts";
import { BATCH_SIZE } from "./scripts.ts";

export const PENDING = ["wait", "prioritized", "delayed"];
/** BullMQ's lists and sets that may hold a job in each state. */
const COLLECTIONS_BY_STATE: Record<JobState, string[]> = {
  waiting: PENDING,
  delayed: ["delayed"],
  active: ["active"],
  completed: ["completed"],
  failed: ["failed"],
  cancelled: [...PENDING, "failed"],
};
const ALL_COLLECTIONS = [...PENDING, "active", "completed", "failed"];

interface Reader {
  client: Redis;
  /** The prefix of a queue's keys. */
  keyPrefix(queue: string): string;
  read(queue: string, ids: string[]): Promise<StoredJob[]>;
}

interface Entry {
  queue: string;
  id: string;
  at: number;
}

/** Newest first. Redis has no index across queues and states, so the ids are sorted here and then read by pages. */
export async function listJobs(
  reader: Reader,
  queues: string[],
  { state, action, tenant, before, limit }: Parameters<JobStore["list"]>[0],
): Promise<StoredJob[]> {
  const collections = state ? COLLECTIONS_BY_STATE[state] : ALL_COLLECTIONS;
  const entries = await Promise.all(
    queues.flatMap((queue) => collections.map((collection) => entriesIn(reader, queue, collection))),
  );
  const newest = entries
    .flat()
    .filter(({ id }) => tenant === undefined || tenantInId(id) === tenant)
    .filter(({ at, id }) => !before || at < before.at || (at === before.at && id < before.id))
    .sort((a, b) => b.at - a.at || (a.id < b.id ? 1 : -1));
  // By id, since a job that moved meanwhile may have been seen twice.
  const found = new Map<string, StoredJob>();
  for (let start = 0; start < newest.length && found.size < limit; start += BATCH_SIZE) {
    for (const job of await readInOrder(reader, newest.slice(start, start + BATCH_SIZE))) {
      const matches = job.state === (state ?? job.state) && job.action === (action ?? job.action);
      if (matches) found.set(job.id, job);
    }
  }
  return [...found.values()].slice(0, limit);
}

async function entriesIn({ client, keyPrefix }: Reader, queue: string, collection: string): Promise<Entry[]> {
  const key = keyPrefix(queue) + collection;
  const isList = collection === "wait" || collection === "active";
  const ids = await (isList ? client.lrange(key, 0, -1) : client.zrange(key, 0, "-1"));
  // A job's id starts with its creation time, unless it is a scheduled run.
  const timeOf = async (id: string): Promise<number> =>
    isScheduledRun(id) ? Number(await client.hget(keyPrefix(queue) + id, "timestamp")) : timeInId(id);
  return Promise.all(ids.map(async (id) => ({ queue, id, at: await timeOf(id) })));
}

async function readInOrder({ read }: Reader, entries: Entry[]): Promise<StoredJob[]> {
  const reading = [...Map.groupBy(entries, ({ queue }) => queue)].map(([queue, group]) => {
    const ids = group.map(({ id }) => id);
    return read(queue, ids);
  });
  const byId = new Map((await Promise.all(reading)).flat().map((job) => [job.id, job]));
  return entries.flatMap(({ id }) => byId.get(id) ?? []);
}
