import { activeScope, type Call, withTimeout } from "../../../core/index.ts";
import type { Database, Transaction } from "../../db/index.ts";
import type { EntryStore } from "../backends/stores.ts";
import type { AtRest } from "../secrets/at-rest.ts";

/** A `compute` that hangs must not take every later caller with it. */
const MAX_SHARED_WAIT_MS = 30_000;
const CHECK_OWNER_EVERY_MS = 100;
/** After this many of others' computes have failed, a caller runs its own. */
const MAX_SHARED_ATTEMPTS = 2;

type Computed = { json: string } | { thrown: unknown };

/** A write that is still to come. A `set` or a `delete` of its key on this node makes it stale. */
interface PendingWrite {
  transaction: Transaction | undefined;
  /** What a `remember` in that transaction has computed. */
  json?: string;
  /** For a `remember`. It rejects only if the store fails. */
  lookup?: { call: Call | undefined; startedAt: number; computed: Promise<Computed> };
}

/**
 * The cache's entries as JSON text. Calls share only a value that was computed outside any transaction: never a
 * failure, which is its own call's, and never what is uncommitted. So no transaction waits for another call, which
 * might itself be waiting for a connection.
 */
export class CacheEntries {
  readonly #store: EntryStore;
  readonly #database: Database;
  readonly #atRest: AtRest;
  readonly #pending = new Map<string, Set<PendingWrite>>();

  constructor(store: EntryStore, database: Database, atRest: AtRest) {
    this.#store = store;
    this.#database = database;
    this.#atRest = atRest;
  }

  async get(id: string): Promise<string | undefined> {
    const stored = this.#computedInTransaction(id) ?? (await this.#store.get(id));
    try {
      return stored === undefined ? undefined : this.#atRest.decode(stored);
    } catch {
      return undefined; // It was encrypted under an APP_SECRET that has been dropped.
    }
  }

  #computedInTransaction(id: string): string | undefined {
    const writes = [...(this.#pending.get(id) ?? [])];
    for (let each = this.#database.currentTransaction; each; each = each.parent) {
      const own = writes.find(({ json, transaction }) => json && transaction?.uncommitted === each);
      if (own) return own.json;
    }
    return undefined;
  }

  set(id: string, json: string, ttl: number): Promise<void> {
    this.#pending.delete(id);
    return this.#store.set(id, this.#atRest.encode(json), ttl);
  }

  delete(id: string): Promise<void> {
    this.#pending.delete(id);
    const transaction = this.#database.currentTransaction;
    // Until the commit, other calls read the old rows, and may cache them again.
    if (transaction) this.#afterCommit(id, this.#add(id, { transaction }), () => this.delete(id));
    return this.#store.delete(id);
  }

  async remember(id: string, compute: () => Promise<string>, ttl: number): Promise<string> {
    const transaction = this.#database.currentTransaction;
    for (let shares = 0; shares < MAX_SHARED_ATTEMPTS; shares++) {
      const shared = this.#lookupsOf(id).find((each) => each.transaction === transaction)?.lookup;
      if (!shared) break;
      while (isWorthWaitingFor(shared) && !(await withTimeout(CHECK_OWNER_EVERY_MS, shared.computed)));
      const computed = await withTimeout(0, shared.computed);
      if (computed && "json" in computed) return computed.json;
    }
    const write = this.#add(id, { transaction });
    const computed = this.#lookUp(id, write, compute, ttl);
    write.lookup = { call: activeScope()?.call, startedAt: performance.now(), computed };
    const outcome = await computed;
    if ("json" in outcome) return outcome.json;
    throw outcome.thrown;
  }

  #lookupsOf(id: string): PendingWrite[] {
    return [...(this.#pending.get(id) ?? [])].filter(
      // A job may be waiting for one of the jobs' connections, which a request must never do.
      ({ lookup }) =>
        lookup && isWorthWaitingFor(lookup) && (isInJob(activeScope()?.call) || !isInJob(lookup.call)),
    );
  }

  async #lookUp(
    id: string,
    write: PendingWrite,
    compute: () => Promise<string>,
    ttl: number,
  ): Promise<Computed> {
    let awaitsCommit = false;
    try {
      const kept = await this.get(id);
      if (kept !== undefined) return { json: kept };
      let json: string;
      try {
        json = await compute();
      } catch (thrown) {
        return { thrown };
      }
      const keep = (): Promise<void> => this.#store.set(id, this.#atRest.encode(json), ttl);
      awaitsCommit = write.transaction?.uncommitted !== undefined;
      write.json = json;
      // A snapshot may be older than a `delete` that has already happened.
      if (write.transaction?.outermost.readsSnapshot) this.#afterCommit(id, write, async () => {});
      else if (awaitsCommit) this.#afterCommit(id, write, keep);
      else if (this.#pending.get(id)?.has(write)) await keep();
      return { json };
    } finally {
      if (!awaitsCommit) this.#remove(id, write);
    }
  }

  #afterCommit(id: string, write: PendingWrite, step: () => Promise<void>): void {
    const transaction = write.transaction?.uncommitted;
    const log = activeScope()?.call?.log;
    transaction?.afterCommit.push(async () => {
      if (!this.#remove(id, write)) return;
      await step().catch((err) => log?.warn({ err }, "Could not update the cache after a commit"));
    });
    void transaction?.willCommit().then((willCommit) => willCommit || this.#remove(id, write));
  }

  #add(id: string, write: PendingWrite): PendingWrite {
    this.#pending.set(id, (this.#pending.get(id) ?? new Set<PendingWrite>()).add(write));
    return write;
  }

  /** False if it had become stale. */
  #remove(id: string, write: PendingWrite): boolean {
    const writes = this.#pending.get(id);
    const wasCurrent = writes?.delete(write) ?? false;
    if (writes?.size === 0) this.#pending.delete(id);
    return wasCurrent;
  }
}

function isInJob(call: Call | undefined): boolean {
  return call?.root.type === "task";
}

function isWorthWaitingFor({ call, startedAt }: NonNullable<PendingWrite["lookup"]>): boolean {
  return !call?.isAborted && performance.now() - startedAt < MAX_SHARED_WAIT_MS;
}
