import { type Logger, outsideScope } from "../core/index.ts";
import type { Backing } from "./backing.ts";

const RELAY_EVERY_MS = 1000;
const REVIVE_EVERY_MS = 1000;
const SWEEP_EVERY_MS = 60_000;

/** What every serving node does in the background. Gives the function that stops it. */
export function startUpkeep({ embedded, database, stores }: Backing, logger: Logger): () => Promise<unknown> {
  const stopping = new AbortController();
  const stops = [
    repeat("relay the outbox", RELAY_EVERY_MS, () => database.outbox.relay(stopping.signal), logger),
    repeat("remove expired state", SWEEP_EVERY_MS, () => stores.sweep(), logger),
  ];
  if (embedded) stops.push(repeat("restart the embedded Postgres", REVIVE_EVERY_MS, embedded.revive, logger));
  return () => {
    stopping.abort();
    return Promise.all(stops.map((stop) => stop()));
  };
}

function repeat(what: string, pause: number, work: () => Promise<void>, logger: Logger): () => Promise<void> {
  let timer: Timer | undefined;
  let isStopped = false;
  let isFailing = false;
  const turn = async (): Promise<void> => {
    try {
      await work();
      isFailing = false;
    } catch (err) {
      // Once for each outage, not for each try.
      if (!isFailing) logger.warn({ err }, `Could not ${what}; it will be tried again`);
      isFailing = true;
    }
    if (isStopped) return;
    timer = setTimeout(() => {
      current = turn();
    }, pause);
  };
  let current = outsideScope(turn);
  return () => {
    isStopped = true;
    clearTimeout(timer);
    return current;
  };
}
