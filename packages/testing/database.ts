import { join } from "node:path";
import type { Sql } from "postgres";
import type { App } from "../app/index.ts";
import { messageOf, SetupError } from "../core/index.ts";
import { joinEmbedded, Migrator, openPool } from "../stores/db/index.ts";
import { loadQueueTables } from "../transports/jobs/index.ts";

const COPY_PREFIX = "nuncio_test_";
const TEMPLATE_PREFIX = "nuncio_template_";
const HOUR_MS = 60 * 60 * 1000;

export interface TestDatabase {
  url: string;
  /** Makes it, as a copy of a template that has this app's migrations and the job queue's tables. */
  create(app: App): Promise<void>;
  drop(): Promise<void>;
}

/** A database of a test's own, on the server at TEST_DATABASE_URL or else on the app's embedded one. */
export async function testDatabase(root: string, serverUrl: string | undefined): Promise<TestDatabase> {
  if (serverUrl && !(/^postgres(ql)?:/.test(serverUrl) && URL.canParse(serverUrl))) {
    throw new SetupError(
      "TEST_DATABASE_URL must be a URL such as postgres://user:password@host:5432/database.",
    );
  }
  const embedded = serverUrl ? undefined : await joinEmbedded(join(root, ".nuncio"));
  const server = embedded?.url ?? String(serverUrl);
  const urlOf = (database: string): string =>
    Object.assign(new URL(server), { pathname: `/${database}` }).href;
  const name = `${COPY_PREFIX}${Date.now()}_${crypto.randomUUID().slice(0, 8)}`;

  async function withConnection(work: (sql: Sql) => Promise<unknown>): Promise<void> {
    const sql = openPool(server, { max: 1, fetch_types: false });
    await work(sql).finally(() => sql.end({ timeout: 1 }));
  }

  async function create(app: App): Promise<void> {
    const sets = await app.migrations.sets();
    const hasQueue = !app.settings.redis.url;
    const contents = [hasQueue, sets.filter((set) => set.migrations.length > 0)];
    const template = `${TEMPLATE_PREFIX}${Bun.hash(JSON.stringify(contents))}`;
    await withConnection(async (sql) => {
      // Held until the connection ends. Postgres copies a template only while nobody is connected to it.
      await sql`select pg_advisory_lock(hashtext(${template}))`;
      if ((await sql`select from pg_database where datname = ${template}`).length === 0) {
        await dropLeftovers(sql);
        // Built under another name, so that a run which is killed leaves no half-made template.
        await sql`create database ${sql.identifier(name)}`;
        const migrator = new Migrator(urlOf(name));
        await migrator.migrate(sets);
        if (hasQueue) await (await loadQueueTables()).createQueueTables(migrator);
        await sql`alter database ${sql.identifier(name)} rename to ${sql.identifier(template)}`;
        await sql.unsafe(`comment on database "${template}" is '${Date.now()}'`);
      }
      await sql`create database ${sql.identifier(name)} template ${sql.identifier(template)}`;
    }).catch((cause: unknown) => {
      if (cause instanceof SetupError) throw cause;
      const advice = serverUrl
        ? " Check TEST_DATABASE_URL, whose role must be allowed to create databases."
        : "";
      throw new SetupError(`Cannot make a test database: ${messageOf(cause)}.${advice}`, { cause });
    });
  }

  async function drop(): Promise<void> {
    try {
      await withConnection((sql) => sql`drop database if exists ${sql.identifier(name)} with (force)`);
    } finally {
      await embedded?.leave();
    }
  }

  return { url: urlOf(name), create, drop };
}

/** Templates of earlier migrations, and copies that a killed run did not drop. */
async function dropLeftovers(sql: Sql): Promise<void> {
  const databases = await sql<{ name: string; madeAt: string | null }[]>`
    select datname as name, shobj_description(oid, 'pg_database') as "madeAt" from pg_database
    where starts_with(datname, ${COPY_PREFIX}) or starts_with(datname, ${TEMPLATE_PREFIX})`;
  for (const { name, madeAt } of databases) {
    const age = Date.now() - Number.parseInt(madeAt ?? name.slice(COPY_PREFIX.length), 10);
    // One that is still in use cannot be dropped, and is left.
    if (age > HOUR_MS) await sql`drop database if exists ${sql.identifier(name)}`.catch(() => {});
  }
}
