// BullMQ alone, with the routes and the concurrency of the app beside it.
import { createPostgresBackend, Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { jobRan, jobsToRun } from "./countdown.ts";

const { REDIS_URL, DATABASE_URL = "" } = process.env;
const concurrency = 10;
const run = async (): Promise<void> => jobRan();

function onRedis(url: string) {
  const connection = new Redis(url, { maxRetriesPerRequest: null });
  new Worker("default", run, { connection, concurrency });
  return new Queue("default", { connection });
}

function onPostgres(connectionString: string) {
  const connection = { connectionString, migrate: true };
  new Worker("default", run, { connection, concurrency }, createPostgresBackend);
  return new Queue("default", { connection }, createPostgresBackend);
}

const queue = REDIS_URL ? onRedis(REDIS_URL) : onPostgres(DATABASE_URL);
await queue.waitUntilReady();

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  idleTimeout: 0,
  routes: {
    "/api/batch/:count": async ({ params }) => {
      const length = Number(params.count);
      const allRan = jobsToRun(length);
      await queue.addBulk(Array.from({ length }, () => ({ name: "empty", data: {}, opts: { attempts: 3 } })));
      await allRan;
      return new Response(null, { status: 204 });
    },
    "/api/completed": async () => Response.json(await queue.getCompletedCount()),
  },
});
process.stderr.write(`listening on ${server.url}\n`);
