import { Worker } from "node:worker_threads";
import type { Logger } from "../../../core/index.ts";
import { sanitizeError } from "../queues/deadline.ts";
import type { LeaseRenewal } from "../queues/lease-renewal.ts";
import type { LeaseThreadData } from "./lease-thread.ts";
import { LEASE_THREAD_FILE } from "./lease-thread-file.ts";

/** Often enough that the thread has time to load a client and connect, even with the shortest lease. */
const HEARTBEATS_PER_LEASE = 20;

/**
 * Renews leases from another thread while a job blocks this one, so that the job is not given to a second worker.
 * The thread dies with the process, and then the leases expire. Returns the function that stops it.
 *
 * The thread opens its own connection, only while the event loop is blocked. It also works in a build.
 */
export function keepLeases(renewal: LeaseRenewal, leaseMs: number, logger: Logger): () => void {
  const heartbeats = new Int32Array(new SharedArrayBuffer(4));
  const intervalMs = Math.ceil(leaseMs / HEARTBEATS_PER_LEASE);
  const workerData: LeaseThreadData = { heartbeats, intervalMs, renewal };
  const thread = new Worker(LEASE_THREAD_FILE, { workerData });
  const timer = setInterval(() => Atomics.add(heartbeats, 0, 1), intervalMs);
  const warn = (message: string) => (error: unknown) => logger.warn({ err: sanitizeError(error) }, message);
  thread.on("message", warn("Leases could not be renewed while the process was blocked"));
  thread.on(
    "error",
    warn("The thread that renews leases failed, so a job that blocks the process may run twice"),
  );
  thread.unref();
  return () => {
    clearInterval(timer);
    void thread.terminate();
  };
}
