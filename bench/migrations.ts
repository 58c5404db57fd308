// Times `nuncio db generate` and `drizzle-kit generate` on 50 tables: the first migration, and then a change to each.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const TABLES = 50;
const RUNS = 5;
const repository = join(import.meta.dirname, "..");
const commands = {
  nuncio: [join(repository, "packages/cli/bin.js"), "db", "generate"],
  "drizzle-kit": [
    "node_modules/drizzle-kit/bin.cjs",
    "generate",
    "--dialect=postgresql",
    "--schema=schema/all.ts",
  ],
};

function schemaWith(column: string): string {
  const tables = Array.from(
    { length: TABLES },
    (_, n) => `export const t${n} = pg.pgTable("t${n}", {
      id: pg.serial().primaryKey(), name: pg.text().notNull().unique(), data: pg.jsonb().default({}), at: pg.timestamp().defaultNow(),
      parent: pg.integer()${n > 0 ? `.references(() => t${n - 1}.id)` : ""}, ${column} }, (t) => [pg.index().on(t.parent)]);`,
  );
  return ['import * as pg from "drizzle-orm/pg-core";', ...tables].join("\n");
}

const seconds = new Map<string, number[]>();
for (let run = 0; run < RUNS; run++) {
  const cwd = mkdtempSync(join(tmpdir(), "nuncio-bench-"));
  mkdirSync(join(cwd, "schema"));
  symlinkSync(join(repository, "node_modules"), join(cwd, "node_modules"));
  for (const [step, column] of Object.entries({ first: "", change: "note: pg.text()," })) {
    await Bun.write(join(cwd, "schema/all.ts"), schemaWith(column));
    for (const [tool, args] of Object.entries(commands)) {
      const start = performance.now();
      await Bun.$`${process.execPath} ${args}`.cwd(cwd).quiet();
      const key = `${step} ${tool}`;
      seconds.set(key, [...(seconds.get(key) ?? []), (performance.now() - start) / 1000]);
    }
  }
  const written = ["migrations/*.down.sql", "drizzle/*.sql"].map(
    (files) => [...new Bun.Glob(files).scanSync(cwd)].length,
  );
  if (written.some((count) => count !== 2))
    throw new Error(`Each tool should have written two migrations: ${written}`);
  rmSync(cwd, { recursive: true });
}

const median = (key: string): number =>
  seconds.get(key)?.toSorted((a, b) => a - b)[Math.floor(RUNS / 2)] ?? Number.NaN;
for (const step of ["first", "change"]) {
  const [ours, theirs] = [median(`${step} nuncio`), median(`${step} drizzle-kit`)];
  console.log(
    `${step}: ${ours.toFixed(1)} s, ${(ours / theirs).toFixed(1)} times drizzle-kit's ${theirs.toFixed(1)} s`,
  );
}
