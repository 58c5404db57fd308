import type { Logger } from "../core/index.ts";
import type { OwnStore } from "./own-store.ts";
import type { Transaction } from "./transaction.ts";

/** How long a node has to hand over what it committed, before any other node may. */
const HEAD_START_MS = 5000;
const ITEMS_PER_ROW = 500;
const ROWS_PER_RELAY = 20;

type Join = (work: (transaction: Transaction | undefined) => Promise<void>) => Promise<void>;
type Deliver = (items: unknown[]) => Promise<void>;

interface Batch {
  id: string;
  kind: string;
  items: unknown[];
}

/**
 * Makes jobs and broadcasts part of a transaction. They are written with its commit and handed over right
 * after it. If the process dies in between, `relay` on any node finds them, so delivery is at least once.
 */
export class Outbox {
  readonly #own: OwnStore;
  readonly #join: Join;
  readonly #logger: Logger;
  readonly #carriers = new Map<string, Deliver>();

  constructor(own: OwnStore, join: Join, logger: Logger) {
    this.#own = own;
    this.#join = join;
    this.#logger = logger;
  }

  /**
   * Gives a function that delivers items now, or inside a transaction after its commit.
   * Items must survive JSON, and `deliver` must bear being given them twice.
   */
  carrier<Item>(kind: string, deliver: (items: Item[]) => Promise<void>): (items: Item[]) => Promise<void> {
    this.#carriers.set(kind, deliver as Deliver); // It gets back only what was sent under its kind.
    return (items) =>
      this.#join(async (transaction) => {
        if (transaction) transaction.posted.push({ kind, items });
        else await deliver(items);
      });
  }

  /** Writes what the transaction posted, and gives the step to take once it has committed. */
  async stage(transaction: Transaction): Promise<() => Promise<void>> {
    const batches: Batch[] = [];
    for (const [kind, posts] of Map.groupBy(transaction.posted, (post) => post.kind)) {
      const items = posts.flatMap((post) => post.items);
      for (let start = 0; start < items.length; start += ITEMS_PER_ROW) {
        batches.push({ id: Bun.randomUUIDv7(), kind, items: items.slice(start, start + ITEMS_PER_ROW) });
      }
    }
    const rows = batches.map(
      ({ id, kind, items }, index) => transaction.sql`
        insert into nuncio.outbox (id, kind, items, due_at)
        values (${id}, ${kind}, ${JSON.stringify(items)},
                clock_timestamp() + ${HEAD_START_MS + index * 1000} * interval '1 millisecond')`,
    );
    await Promise.all(rows);
    return async () => void (await this.#handOver(batches));
  }

  /** Delivers what other nodes committed and left. */
  async relay(): Promise<void> {
    for (;;) {
      const rows = await this.#own.query<{ id: string; kind: string; items: string }>(
        `with due as materialized (
           select id from nuncio.outbox where due_at <= now() and kind = any($1::text[])
           order by id limit ${ROWS_PER_RELAY} for update skip locked)
         update nuncio.outbox set due_at = now() + interval '${HEAD_START_MS} milliseconds'
         where id in (select id from due) returning id, kind, items`,
        [[...this.#carriers.keys()]],
      );
      const batches = rows.map((row) => ({ ...row, items: JSON.parse(row.items) }));
      const isClear = await this.#handOver(batches.sort((a, b) => (a.id < b.id ? -1 : 1)));
      if (!isClear || rows.length < ROWS_PER_RELAY) return;
    }
  }

  /** Never throws: the commit has happened, and what is left behind is relayed later. */
  async #handOver(batches: Batch[]): Promise<boolean> {
    const stuck = new Set<string>();
    for (const { id, kind, items } of batches) {
      if (stuck.has(kind)) continue;
      try {
        await this.#carriers.get(kind)?.(items);
        await this.#own.query("delete from nuncio.outbox where id = $1", [id]);
      } catch (err) {
        stuck.add(kind);
        this.#logger.warn({ err, kind }, "Could not hand over from the outbox; it will be tried again");
      }
    }
    return stuck.size === 0;
  }
}
