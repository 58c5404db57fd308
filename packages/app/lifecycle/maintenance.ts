import { type Logger, runPeriodically } from "../../core/index.ts";
import type { Infrastructure } from "./infrastructure.ts";

const RELAY_EVERY_MS = 1000;
const RESTART_CHECK_EVERY_MS = 1000;
const CHANGES_EVERY_MS = 10_000;
const SWEEP_EVERY_MS = 60_000;

/** What every serving node does in the background. Returns the function that stops it. */
export function startMaintenance(
  { embedded, database, stores }: Infrastructure,
  logger: Logger,
): () => Promise<unknown> {
  const schedule = (what: string, intervalMs: number, task: () => Promise<void>): (() => Promise<void>) =>
    runPeriodically(intervalMs, task, (err) =>
      logger.warn({ err }, `Could not ${what}; it will be tried again`),
    );
  const stopping = new AbortController();
  const stops = [
    schedule("relay the outbox", RELAY_EVERY_MS, () => database.outbox.relay(stopping.signal)),
    // With no subscriber on any node, nothing else removes the rows that writers leave.
    schedule("relay changes to watched tables", CHANGES_EVERY_MS, () => database.live.feed.relay()),
    schedule("remove expired state", SWEEP_EVERY_MS, () => stores.sweep()),
  ];
  if (embedded)
    stops.push(schedule("restart the embedded Postgres", RESTART_CHECK_EVERY_MS, embedded.restartIfStopped));
  return () => {
    stopping.abort();
    return Promise.all(stops.map((stop) => stop()));
  };
}
