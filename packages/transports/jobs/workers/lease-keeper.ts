import { Worker } from "node:worker_threads";
import type { Logger } from "../../../core/index.ts";
import { withoutDetail } from "../queues/deadline.ts";

/** One statement that extends the leases of all the jobs that some workers hold, and where to send it. */
export type Renewal = { text: string; values: string[] } & ({ redis: string } | { postgres: object });

// As text and with Bun's own clients, so that the thread loads nothing and survives bundling.
// It connects only once the main thread has missed two beats, which in most apps is never.
const THREAD = `
  const { parentPort, workerData: { beats, interval, renewal } } = require("node:worker_threads");
  const { redis, postgres, text, values } = renewal;
  let client, seen, missed = 0;
  const hangUp = () => {
    Promise.try(() => client?.close()).catch(() => {});
    client = undefined;
  };
  setInterval(async () => {
    const beat = Atomics.load(beats, 0);
    missed = beat === seen ? missed + 1 : 0;
    seen = beat;
    if (missed < 2) return hangUp();
    try {
      client ??= redis ? new Bun.RedisClient(redis, { autoReconnect: false }) : new Bun.SQL(postgres);
      await (redis ? client.send("EVAL", [text, "0", ...values]) : client.unsafe(text, values));
    } catch (error) {
      if (missed >= 2) parentPort.postMessage(error.message);
      hangUp();
    }
  }, interval);`;

/**
 * Renews leases from another thread while a job blocks this one, so that the job is not given to a second worker.
 * The thread dies with the process, and then the leases run out. Gives the function that stops it.
 */
export function keepLeases(renewal: Renewal, lease: number, logger: Logger): () => void {
  const beats = new Int32Array(new SharedArrayBuffer(4));
  const interval = Math.ceil(lease / 10);
  const pulse = setInterval(() => Atomics.add(beats, 0, 1), interval);
  const thread = new Worker(THREAD, { eval: true, workerData: { beats, interval, renewal } });
  const warn = (error: unknown): void =>
    logger.warn({ err: withoutDetail(error) }, "Leases could not be renewed while the process was blocked");
  thread.on("message", warn).on("error", warn).unref();
  return () => {
    clearInterval(pulse);
    void thread.terminate();
  };
}
