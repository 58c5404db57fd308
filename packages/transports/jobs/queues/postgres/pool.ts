import type { PgQueryable, PgQueryResult } from "bullmq";
import type { PostgresType, Sql } from "postgres";
import { withTimeout } from "../../../../core/index.ts";
import type { Database, ElasticPool } from "../../../../stores/db/index.ts";
import { STORE_DEADLINE_MS } from "../deadline.ts";

export const SCHEMA = "nuncio";
const CLOSE_TIMEOUT_MS = 1000;

/** BullMQ passes JSON as text, which the driver would encode a second time. */
const JSON_TEXT: PostgresType = {
  to: 114,
  from: [114, 3802],
  parse: JSON.parse,
  serialize: (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value)),
};

/** The job queue's connections, with the `query` of node-postgres that BullMQ expects. */
export class QueuePool implements PgQueryable {
  readonly #pool: ElasticPool;
  isClosing = false;

  constructor(database: Database) {
    this.#pool = database.openQueuePool({
      query_timeout: STORE_DEADLINE_MS / 1000,
      cancel_timeout: 1,
      fetch_types: false,
      types: { json: JSON_TEXT },
      transform: { undefined: null },
      // BullMQ's statements name no schema.
      connection: { application_name: "nuncio jobs", search_path: SCHEMA },
    });
  }

  query<Row>(text: string, values: readonly unknown[] = []): Promise<PgQueryResult<Row>> {
    return this.#pool.use((sql) => send<Row>(sql, text, values, true)).then(toResult);
  }

  /** Waits for the lock, which all nodes share. */
  async withAdvisoryLock(name: string, work: () => Promise<void>): Promise<void> {
    await this.#pool.driver.use((pool) =>
      pool.begin(async (sql) => {
        await sql`select pg_advisory_xact_lock(hashtext(${name}))`;
        await work();
      }),
    );
  }

  async close(): Promise<void> {
    this.isClosing = true;
    await withTimeout(CLOSE_TIMEOUT_MS, this.#pool.close());
  }
}

/** A statement that is not prepared and has no values may be a script of several. */
export function send<Row>(
  sql: Pick<Sql, "unsafe">,
  text: string,
  values: readonly unknown[],
  prepare: boolean,
) {
  const simple = !prepare && values.length === 0;
  // The driver checks the values, and its type for them is narrower than what it takes.
  return sql.unsafe<Row[] & []>(text, values as never[], { prepare, simple });
}

export function toResult<Row>(rows: Row[] & { count: number }): PgQueryResult<Row> {
  return { rows, rowCount: rows.count };
}
