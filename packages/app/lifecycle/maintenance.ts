import { type Logger, runPeriodically } from "../../core/index.ts";
import type { Infrastructure } from "./infrastructure.ts";

const RELAY_EVERY_MS = 1000;
const REVIVE_EVERY_MS = 1000;
const SWEEP_EVERY_MS = 60_000;

/** What every serving node does in the background. Gives the function that stops it. */
export function startMaintenance(
  { embedded, database, stores }: Infrastructure,
  logger: Logger,
): () => Promise<unknown> {
  const keepUp = (what: string, pause: number, chore: () => Promise<void>): (() => Promise<void>) =>
    runPeriodically(pause, chore, (err) => logger.warn({ err }, `Could not ${what}; it will be tried again`));
  const stopping = new AbortController();
  const stops = [
    keepUp("relay the outbox", RELAY_EVERY_MS, () => database.outbox.relay(stopping.signal)),
    keepUp("remove expired state", SWEEP_EVERY_MS, () => stores.sweep()),
  ];
  if (embedded) stops.push(keepUp("restart the embedded Postgres", REVIVE_EVERY_MS, embedded.revive));
  return () => {
    stopping.abort();
    return Promise.all(stops.map((stop) => stop()));
  };
}
