// Imports a million rows, kills the command halfway, runs it again, and checks the rows and its memory.
// Usage: bun bench/import.ts [sqlite|mysql]
import { Database } from "bun:sqlite";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import postgres from "postgres";
import { joinEmbedded } from "../packages/stores/db/index.ts";
import { startMariadb } from "../packages/tooling/db-import/mariadb.fixture.ts";

const ROWS = 1_000_000;
/** How much more memory the end of an import may take than its first three tenths. */
const MOST_GROWTH = 1.25;
const repository = join(import.meta.dirname, "..");
const root = mkdtempSync(join(tmpdir(), "nuncio-import-"));
await using cleanUp = new AsyncDisposableStack();
cleanUp.defer(() => rmSync(root, { recursive: true, force: true }));

async function makeSource(): Promise<string> {
  const create = `create table events (id integer primary key, title text, isDone tinyint, price decimal(10, 2),
    madeAt bigint, meta text)`;
  const fill = `insert into events select seq, concat('Event number ', seq), seq % 2, seq / 100.0,
    1700000000000 + seq, json_object('n', seq) from`;
  if (process.argv[2] === "mysql") {
    const { admin, url } = cleanUp.use(await startMariadb());
    await admin.query(`create database old; use old; ${create}; ${fill} seq_1_to_${ROWS}`);
    return `${url}old`;
  }
  using db = new Database(join(root, "old.db"));
  db.run(`${create};
    with recursive n(seq) as (select 1 union all select seq + 1 from n where seq < ${ROWS}) ${fill} n`);
  return db.filename;
}

mkdirSync(join(root, "node_modules"));
for (const name of ["drizzle-orm", "mysql2"]) {
  symlinkSync(join(repository, "node_modules", name), join(root, "node_modules", name));
}
await Bun.write(join(root, "nuncio.config.ts"), "export default {};");
await Bun.write(
  join(root, "schema/events.ts"),
  `import { pgTable } from "drizzle-orm/pg-core"; export const events = pgTable("events", {});`,
);
await Bun.write(
  join(root, "migrations/1_events.sql"),
  `create table events (id serial primary key, title text not null, is_done boolean not null,
    price numeric(10, 2) not null, made_at timestamptz not null, meta jsonb not null);`,
);
const source = await makeSource();
const { url, leave } = await joinEmbedded(join(root, ".nuncio"));
cleanUp.defer(leave);
const sql = cleanUp.adopt(postgres(url, { max: 1 }), (pool) => pool.end());

/** `peaks` has the most megabytes resident in each tenth of the rows, and last in the comparison. */
async function runImport(killAt = Infinity) {
  const began = performance.now();
  const child = Bun.spawn(
    [process.execPath, join(repository, "packages/cli/bin.js"), "db", "import", source],
    {
      cwd: root,
      env: { PATH: process.env["PATH"], DATABASE_URL: url },
      stderr: "pipe",
    },
  );
  const peaks: number[] = [];
  let tenth = 0;
  const sampler = setInterval(async () => {
    const at = tenth;
    const kilobytes = Number(await Bun.$`ps -o rss= -p ${child.pid}`.nothrow().text());
    peaks[at] = Math.max(peaks[at] ?? 0, Math.round(kilobytes / 1024));
  }, 100);
  let said = "";
  for await (const bytes of child.stderr) {
    said += Buffer.from(bytes).toString();
    const done = Number([...said.matchAll(/events (\d+)\//g)].at(-1)?.[1] ?? 0);
    tenth = Math.floor((done * 10) / ROWS);
    // A moment later, so that the kill lands inside a batch.
    if (done >= killAt) setTimeout(() => child.kill("SIGKILL"), 30);
  }
  await child.exited;
  clearInterval(sampler);
  if (child.exitCode !== 0 && child.signalCode !== "SIGKILL") throw new Error(said);
  const seconds = ((performance.now() - began) / 1000).toFixed(1);
  return { peaks: Array.from(peaks, (peak) => peak ?? 0), seconds, output: await child.stdout.text() };
}

const killed = await runImport(ROWS / 2);
const [[kept] = []] = await sql`select count(*)::int from events`.values();
console.log(`Killed after ${killed.seconds} s, with ${kept} rows in. MB by tenth: ${killed.peaks.join(" ")}`);
const resumed = await runImport();
console.log(`Ran again in ${resumed.seconds} s. MB by tenth, then comparing: ${resumed.peaks.join(" ")}`);

// Apart from the import's own checksums.
const [[right, all, next] = []] = await sql`
  select count(*) filter (where title = 'Event number ' || id and is_done = (id % 2 = 1) and price * 100 = id
      and extract(epoch from made_at) * 1000 = 1700000000000 + id and meta = jsonb_build_object('n', id))::int,
    count(*)::int, (select nextval('events_id_seq')::int)
  from events`.values();
const { verified } = JSON.parse(resumed.output);
const growth = Math.max(...resumed.peaks) / Math.max(...killed.peaks.slice(0, 3));
console.log(
  `Verified: ${verified}. Right rows: ${right} of ${all}. Next id: ${next}. Memory: ${growth.toFixed(2)}×`,
);
const isWhole = verified && kept < ROWS && right === ROWS && all === ROWS && next === ROWS + 1;
process.exitCode = isWhole && growth <= MOST_GROWTH ? 0 : 1;
