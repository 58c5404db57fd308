import type { Logger } from "../../../core/index.ts";
import type { Transaction } from "../transactions/transaction.ts";
import type { SystemDatabase } from "./system-database.ts";

/** How long a node has to deliver what it committed, before any other node may. */
const RELAY_DELAY_MS = 5000;
const ITEMS_PER_ROW = 500;
const ROWS_PER_RELAY = 50;
/** A row that still fails at this age steps aside, in case it is the row and not the store that is at fault. */
const MAX_BLOCKING_AGE_MS = 10 * 60_000;

const INSERT = `
  insert into nuncio.outbox (id, kind, items, due_at)
  values ($1, $2, $3, clock_timestamp() + $4::float8 * interval '1 millisecond')`;

/** Turns JSON text into what is stored, which may be encrypted, and back. */
export interface StoredForm {
  encode(json: string): string;
  decode(stored: string): string;
}

interface OutboxHost {
  system: SystemDatabase;
  /** Returns `work` the current transaction. */
  join(work: (transaction: Transaction | undefined) => Promise<void>): Promise<void>;
  write(transaction: Transaction, text: string, parameters: unknown[]): Promise<unknown>;
  atRest: StoredForm;
  logger: Logger;
}

type Deliver = (items: unknown[]) => Promise<void>;

interface Batch {
  id: string;
  /** It throws for a row that cannot be decrypted. */
  items(): unknown[];
}

/**
 * Makes jobs and broadcasts part of a transaction. They are written with its commit and delivered right
 * after it. If the process dies in between, `relay` on any node finds them, so delivery is at least once.
 */
export class Outbox {
  readonly #system: SystemDatabase;
  readonly #host: OutboxHost;
  readonly #deliverers = new Map<string, Deliver>();
  /** Kinds whose last delivery failed, so that an outage is logged once. */
  readonly #stuck = new Set<string>();

  constructor(host: OutboxHost) {
    this.#system = host.system;
    this.#host = host;
  }

  /**
   * Returns a function that delivers items now, or inside a transaction after its commit.
   * Items must survive JSON, and `deliver` must accept them twice.
   */
  createSender<Item>(
    kind: string,
    deliver: (items: Item[]) => Promise<void>,
  ): (items: Item[]) => Promise<void> {
    this.#deliverers.set(kind, deliver as Deliver); // It gets back only what was sent under its kind.
    return (items) =>
      this.#host.join(async (transaction) => {
        if (transaction) transaction.posted.push({ kind, items });
        else await deliver(items);
      });
  }

  /** Writes items into the open transaction at once, for the relay: more than memory should hold until the commit. */
  addForRelay(kind: string, items: unknown[]): Promise<void> {
    return this.#host.join(async (transaction) => {
      if (!transaction) throw new Error("Items can be stowed only in a transaction.");
      await this.#insert(transaction, kind, { id: Bun.randomUUIDv7(), items: () => items }, 0);
    });
  }

  /** Whether such an item waits here, or in the current transaction. It reads all of the kind, so keep it for rare cases. */
  async has<Item>(kind: string, matches: (item: Item) => boolean): Promise<boolean> {
    const isWanted = matches as (item: unknown) => boolean; // It gets only what was sent under its kind.
    let posted: Transaction["posted"] = [];
    await this.#host.join(async (transaction) => {
      for (let each = transaction; each; each = each.parent) posted = posted.concat(each.posted);
    });
    if (posted.some((post) => post.kind === kind && post.items.some(isWanted))) return true;
    const rows = await this.#system.query<{ items: string }>(
      "select items from nuncio.outbox where kind = $1",
      [kind],
    );
    return rows.some(({ items }) => JSON.parse(this.#host.atRest.decode(items)).some(isWanted));
  }

  /** Writes what the transaction posted, and has it delivered once that has committed. */
  async stage(transaction: Transaction): Promise<void> {
    if (transaction.posted.length === 0) return;
    const byKind = [...Map.groupBy(transaction.posted, (post) => post.kind)].map(([kind, posts]) => ({
      kind,
      batches: splitIntoBatches(posts.flatMap((post) => post.items)),
    }));
    const rows = byKind.flatMap(({ kind, batches }) =>
      batches.map((batch, index) => this.#insert(transaction, kind, batch, RELAY_DELAY_MS + index * 1000)),
    );
    await Promise.all(rows);
    // Side by side, so that a silent store costs the caller one deadline and not one for each kind.
    transaction.afterCommit.push(async () => {
      await Promise.all(byKind.map(({ kind, batches }) => this.#deliverBatches(kind, batches)));
    });
  }

  #insert(transaction: Transaction, kind: string, { id, items }: Batch, delay: number): Promise<unknown> {
    const stored = this.#host.atRest.encode(JSON.stringify(items()));
    return this.#host.write(transaction, INSERT, [id, kind, stored, delay]);
  }

  /** Delivers what was committed and left. One node at a time takes a kind, oldest first, to keep its order. */
  async relay(signal?: AbortSignal): Promise<void> {
    const due = await this.#system.query<{ kind: string }>(
      "select distinct kind from nuncio.outbox where due_at <= now() and kind = any($1::text[])",
      [[...this.#deliverers.keys()]],
    );
    for (const { kind } of due) {
      while (
        !signal?.aborted &&
        (await this.#system.withAdvisoryLock(`outbox:${kind}`, () => this.#relayOldest(kind)))
      );
    }
  }

  /** Whether to go on with the next rows. */
  async #relayOldest(kind: string): Promise<boolean> {
    const rows = await this.#system.query<{ id: string; items: string }>(
      `select id, items from nuncio.outbox where kind = $1 and due_at <= now() order by id limit ${ROWS_PER_RELAY}`,
      [kind],
    );
    const failed = await this.#deliverBatches(
      kind,
      rows.map(({ id, items }) => ({ id, items: () => JSON.parse(this.#host.atRest.decode(items)) })),
    );
    if (failed && ageOf(failed) > MAX_BLOCKING_AGE_MS) {
      await this.#system.query(
        "update nuncio.outbox set due_at = now() + interval '1 minute' where id = $1",
        [failed.id],
      );
    }
    return !failed && rows.length === ROWS_PER_RELAY;
  }

  /** Returns the batch at which it had to stop. It never throws: the commit has happened, and the rest is relayed. */
  async #deliverBatches(kind: string, batches: Batch[]): Promise<Batch | undefined> {
    for (const batch of batches) {
      try {
        await this.#deliverers.get(kind)?.(batch.items());
        await this.#system.query("delete from nuncio.outbox where id = $1", [batch.id]);
        this.#stuck.delete(kind);
      } catch (err) {
        if (!this.#stuck.has(kind))
          this.#host.logger.warn({ err, kind }, "Could not deliver from the outbox; it will be tried again");
        this.#stuck.add(kind);
        return batch;
      }
    }
    return undefined;
  }
}

function splitIntoBatches(items: unknown[]): Batch[] {
  return Array.from({ length: Math.ceil(items.length / ITEMS_PER_ROW) }, (_, row) => ({
    id: Bun.randomUUIDv7(),
    items: () => items.slice(row * ITEMS_PER_ROW, (row + 1) * ITEMS_PER_ROW),
  }));
}

/** A version 7 UUID starts with its time. */
function ageOf({ id }: Batch): number {
  return Date.now() - Number.parseInt(id.replace("-", "").slice(0, 12), 16);
}
