import type { ClientError } from "./error.ts";
import type { LiveSubscriber } from "./types.ts";

/** The part of TanStack Query's `Query` that is used here. The client does not depend on that package. */
interface Query {
  readonly state: { fetchStatus: string; error: unknown };
  readonly promise: Promise<unknown> | undefined;
  isActive(): boolean;
  fetch(): Promise<unknown>;
  setData(data: unknown, options: { manual: boolean }): unknown;
}

interface QueryCache {
  find(filters: { queryKey: readonly unknown[] }): Query | undefined;
  subscribe(listener: (event: { type: string; query: unknown }) => void): () => void;
}

/** What TanStack Query passes to a `queryFn`. */
export interface QueryContext {
  client: { getQueryCache(): QueryCache };
  queryKey: readonly unknown[];
  signal: AbortSignal;
}

type Follow = (subscriber: LiveSubscriber) => () => void;
type Fetch = (follow: Follow, signal: AbortSignal) => Promise<unknown>;

const fetchers = new WeakMap<Query, Fetch>();

/** The `queryFn` of a live query. It resolves to the first result, and later ones are written to the cache. */
export function fetchLive({ client, queryKey, signal }: QueryContext, follow: Follow): Promise<unknown> {
  const cache = client.getQueryCache();
  // A query is in the cache while its function runs, since removing it cancels the fetch.
  const query = cache.find({ queryKey }) as Query;
  const fetch = fetchers.get(query) ?? keepLive(cache, query);
  fetchers.set(query, fetch);
  return fetch(follow, signal);
}

/** Gives a query one subscription for as long as it is observed or being fetched. Each fetch replaces it. */
function keepLive(cache: QueryCache, query: Query): Fetch {
  let follow: Follow;
  let stop: (() => void) | undefined;
  let waiting: { resolve(result: unknown): void; reject(error: ClientError): void } | undefined;
  let isRemoved = false;

  function start(): void {
    stop?.();
    let stored: Promise<unknown> | undefined;
    const own = follow({
      async onResult(result) {
        if (waiting) {
          waiting.resolve(result);
          waiting = undefined;
          stored = query.promise;
          return;
        }
        // TanStack Query stores the first result some time later, and would replace this one with it.
        await Promise.allSettled([stored]);
        if (stop === own) query.setData(result, { manual: query.state.fetchStatus !== "idle" });
      },
      onError(error) {
        if (waiting) {
          waiting.reject(error);
          waiting = undefined;
          return;
        }
        // A lost socket shows in `client.status`, and a closed client must not open another.
        if (["NETWORK", "CANCELLED", Object(query.state.error).type].includes(error.type)) return;
        // A fetch that fails reports the error in the usual way: with retries, the query's state and callbacks.
        void Promise.allSettled([stored]).then(() => stop === own && query.fetch().catch(() => {}));
      },
    });
    stop = own;
  }

  function update(): void {
    if (isRemoved || !(waiting || query.isActive())) {
      stop?.();
      stop = undefined;
    } else if (!stop) start();
  }

  const unsubscribe = cache.subscribe((event) => {
    if (event.query !== query) return;
    isRemoved = event.type === "removed";
    if (isRemoved) unsubscribe();
    // Later, since a new observer usually fetches, and StrictMode removes one only to add it again.
    queueMicrotask(update);
  });

  return (newFollow, signal) =>
    new Promise((resolve, reject) => {
      follow = newFollow;
      waiting = { resolve, reject };
      signal.addEventListener("abort", () => (waiting = undefined));
      start();
    });
}
