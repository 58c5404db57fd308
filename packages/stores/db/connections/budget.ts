import { SetupError } from "../../../core/index.ts";
import type { DatabaseSettings } from "../settings.ts";

/** The most connections of each pool, in one process. */
export interface PoolSizes {
  app: number;
  system: number;
  /** Zero if the job queue is on Redis. */
  queue: number;
}

/** Where a process stands among those that share one budget. */
interface Place {
  index: number;
  count: number;
}

const SYSTEM_POOL = 4;
const QUEUE_POOL = 6;
/** With one connection, a lock or a slow query would hold up all other work of its pool. */
const MIN_POOL = 2;

/** Divides `db.maxConnections` among the processes of a node, and among each one's pools. docs/production/scaling.md has the sum. */
export function poolSizes(settings: DatabaseSettings, hasRedis: boolean, place: Place): PoolSizes {
  const { pool, maxConnections } = settings;
  const atLeastTwo = (size: number, wanted: number): number => Math.max(size, Math.min(wanted, MIN_POOL));
  const [app = 0, system = 0, queue = 0] = [pool, SYSTEM_POOL, hasRedis ? 0 : QUEUE_POOL].map((total) =>
    atLeastTwo(shareOf(total, place), total),
  );
  if (maxConnections === undefined) return { app, system, queue };

  const single = singleConnections(settings, hasRedis);
  const least = (single + atLeastTwo(0, app) + atLeastTwo(0, system) + atLeastTwo(0, queue)) * place.count;
  if (maxConnections < least) {
    const node = place.count > 1 ? `${place.count} processes need` : "a node needs";
    const fix = place.count > 1 ? "Raise it, or start fewer processes." : "Raise it.";
    throw new SetupError(
      `db.maxConnections (DATABASE_MAX_CONNECTIONS) is ${maxConnections}, but ${node} at least ${least}. ${fix}`,
    );
  }
  const room = shareOf(maxConnections, place) - single;
  const sizes = { app, system, queue };
  // Takes from the pool that has the most left of what it wanted.
  const left = (name: keyof PoolSizes): number =>
    sizes[name] > MIN_POOL ? sizes[name] / { app, system, queue }[name] : 0;
  while (sizes.app + sizes.system + sizes.queue > room) {
    sizes[
      (["queue", "system", "app"] as const).reduce((most, name) => (left(name) > left(most) ? name : most))
    ]--;
  }
  return sizes;
}

/** What all of a node's processes may open together. */
export function mostConnections(settings: DatabaseSettings, hasRedis: boolean, count: number): number {
  return Array.from({ length: count }, (_, index) => poolSizes(settings, hasRedis, { index, count })).reduce(
    (sum, { app, system, queue }) => sum + app + system + queue + singleConnections(settings, hasRedis),
    0,
  );
}

/** Those outside the pools: for migrations, for listening, a probe for each URL, and without Redis the lease thread's. */
function singleConnections({ url, directUrl }: DatabaseSettings, hasRedis: boolean): number {
  return 2 + ((directUrl ?? url) === url ? 1 : 2) + (hasRedis ? 0 : 1);
}

function shareOf(total: number, { index, count }: Place): number {
  return Math.floor(total / count) + (index < total % count ? 1 : 0);
}
