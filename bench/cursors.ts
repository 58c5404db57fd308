// Times the first and the last page of a million rows, by cursor and by offset. Fails if a cursor's last costs over 2×.
// Usage: bun bench/cursors.ts
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { asc, desc, type SQL } from "drizzle-orm";
import { integer, pgTable, text, timestamp } from "drizzle-orm/pg-core";
import { paginateByCursor } from "../packages/data/index.ts";
import { testApp } from "../packages/testing/index.ts";

const ROWS = 1_000_000;
const LIMIT = 25;
const ROUNDS = 500;
const STRIDE = 100_000;

const posts = pgTable("posts", {
  id: integer().primaryKey(),
  title: text().notNull(),
  rank: integer().notNull(),
  score: integer(),
  at: timestamp({ withTimezone: true }).notNull(),
});

const ORDERS: Record<string, SQL[]> = {
  "at desc": [desc(posts.at)],
  "rank asc, at desc (ten ranks)": [asc(posts.rank), desc(posts.at)],
  "score asc (a tenth null)": [asc(posts.score)],
};

const TABLE = `
  create unlogged table posts as select n as id, md5(n::text) as title, n % 10 as rank,
    case when n % 10 > 0 then n % 1000 end as score, timestamptz '2026-01-01' + n / 3 * interval '1 microsecond' as at
    from generate_series(1, ${ROWS}) n`;
const INDEXES = ["at, id", "rank, at desc, id desc", "score, id"];

/** Median milliseconds of each, run in turns so that a busy machine slows them alike. */
async function medians(rounds: number, ...tasks: (() => PromiseLike<unknown>)[]): Promise<number[]> {
  const timed = tasks.map((run) => ({ run, times: [] as number[] }));
  for (let round = 0; round < rounds; round++) {
    for (const { run, times } of timed) {
      const startedAt = performance.now();
      await run();
      times.push(performance.now() - startedAt);
    }
  }
  return timed.map(({ times }) => times.sort((a, b) => a - b)[rounds >> 1] ?? Number.NaN);
}

const root = mkdtempSync(join(tmpdir(), "nuncio-cursors-"));
try {
  await using app = await testApp({ root, workers: false });
  const { db } = app.api.db;
  await db.execute(TABLE);
  for (const columns of INDEXES) await db.execute(`create index on posts (${columns})`);
  await db.execute("vacuum analyze posts");

  console.log("| order | first page | last page | ratio | last page by offset |\n|---|---|---|---|---|");
  for (const [name, order] of Object.entries(ORDERS)) {
    let cursor: string | null = null;
    const ids = db
      .select({ id: posts.id })
      .from(posts)
      .orderBy(...order);
    for (let left = ROWS - LIMIT; left > 0; left -= STRIDE) {
      const passed: { pagination: { next: string | null } } = await paginateByCursor(ids, {
        cursor,
        limit: Math.min(left, STRIDE),
      });
      cursor = passed.pagination.next;
    }
    const query = () =>
      db
        .select()
        .from(posts)
        .orderBy(...order);
    const lastPage = () => paginateByCursor(query(), { cursor, limit: LIMIT });
    const { data, pagination } = await lastPage();
    if (data.length !== LIMIT || pagination.next) throw new Error(`That is not the last page of ${name}.`);

    const [first = 0, last = 0] = await medians(
      ROUNDS,
      () => paginateByCursor(query(), { limit: LIMIT }),
      lastPage,
    );
    const [offset = 0] = await medians(3, () =>
      query()
        .limit(LIMIT)
        .offset(ROWS - LIMIT),
    );
    const cells = [`${first.toFixed(2)} ms`, `${last.toFixed(2)} ms`, `${(last / first).toFixed(2)}×`];
    console.log(`| ${[name, ...cells, `${offset.toFixed(0)} ms`].join(" | ")} |`);
    if (last > 2 * first) process.exitCode = 1;
  }
} finally {
  rmSync(root, { recursive: true, force: true });
}
