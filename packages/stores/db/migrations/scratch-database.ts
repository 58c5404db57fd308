import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Sql } from "postgres";
import { isRecord, messageOf, SetupError } from "../../../core/index.ts";
import { openPool } from "../connections/driver.ts";
import { readPostgresUrl } from "../connections/postgres-url.ts";
import type { Build } from "../embedded/binaries.ts";
import { chosenBuild, describeBuild, usableBuilds } from "../embedded/builds.ts";
import { joinEmbedded } from "../embedded/join.ts";
import { systemTables } from "../system/system-tables.ts";
import { TENANT_SCHEMA } from "../tenants/placeholder.ts";
import type { Catalog } from "./catalog/objects.ts";
import { readCatalog, type Session } from "./catalog/read-catalog.ts";
import { quoteName, ROLE_KEYWORDS } from "./catalog/sql-text.ts";
import { applyScript } from "./locked.ts";
import { isForTenants, type MigrationSet, migrationLabel } from "./migration.ts";
import { parseScript } from "./script.ts";

const PREFIX = "nuncio_scratch_";
const LEFTOVER_AGE_MS = 60 * 60 * 1000;
const TENANT = quoteName(TENANT_SCHEMA);
/** These reach past the database that they run in. */
const SERVER_WIDE =
  /^((create|alter|drop) (role|user(?! mapping)|group|database|tablespace|subscription)|alter system|reassign owned|drop owned|set (local |session )?(role|session authorization)|(grant|revoke)\b(?!.* on\b)|(grant|revoke)\b.* on (database|tablespace|parameter))\b/;
const MAKES_ROLE = /^do\s[\s\S]*\b(create|alter|drop)\s+(role|user)\b/i;

/** The servers on which a scratch database may be made, in the order that they are tried after the embedded one. */
export interface ScratchServers {
  /** TEST_DATABASE_URL. If it is set, no other is tried. */
  testUrl?: string | undefined;
  /** The app's own server, for what the embedded Postgres cannot run, such as an extension. */
  fallbackUrl?: string | undefined;
  /** The app's state folder, if it runs on the embedded Postgres. */
  stateDir?: string | undefined;
}

export class NoScratchDatabaseError extends SetupError {}

/** Runs `work` on a new database that has these migrations applied, and drops that. */
export async function withScratchDatabase<Result>(
  { testUrl, fallbackUrl, stateDir }: ScratchServers,
  sets: MigrationSet[],
  work: (scratch: ScratchDatabase) => Promise<Result>,
): Promise<Result> {
  const reasons: string[] = [];
  const targets: (Build | string)[] = [];
  try {
    targets.push(...(testUrl ? [testUrl] : scratchBuilds(stateDir)));
  } catch (error) {
    reasons.push(messageOf(error));
  }
  if (fallbackUrl && !testUrl) targets.push(fallbackUrl);
  for (const target of targets) {
    const server =
      typeof target === "string"
        ? `the server at ${readPostgresUrl(target).address}`
        : `the embedded ${describeBuild(target)}`;
    await using stack = new AsyncDisposableStack();
    const scratch = await ScratchDatabase.create(target, stack).catch(
      (error) => void reasons.push(`${server}: ${messageOf(error)}`),
    );
    if (!scratch) continue;
    try {
      await scratch.applyAll(sets);
      return await work(scratch);
    } catch (error) {
      if (!lacksExtension(error)) throw error;
      reasons.push(`${server}: ${messageOf(causeOf(error))}`);
    }
  }
  throw new NoScratchDatabaseError(
    [
      "No scratch database can be had to try the migrations on.",
      ...reasons.map((reason) => `  - ${reason}`),
      "Set TEST_DATABASE_URL to a Postgres server on which its role may create databases.",
    ].join("\n"),
  );
}

/** The app's own build. For an app on a server, the newest, since its migrations may need any version. */
function scratchBuilds(stateDir: string | undefined): Build[] {
  if (stateDir) return usableBuilds(stateDir, chosenBuild());
  return usableBuilds(scratchFolder("none"), chosenBuild()).sort((a, b) => Number(b.major) - Number(a.major));
}

function scratchFolder(name: string): string {
  return join(tmpdir(), `nuncio-scratch-${process.geteuid?.()}-${name}`);
}

/** Each build has a folder of its own, so that data which another left is never in the way. */
function joinScratch({ major, source }: Build): ReturnType<typeof joinEmbedded> {
  return joinEmbedded(scratchFolder(`${major}-${Bun.hash(source).toString(36)}`), source);
}

/** An empty database of its own, in which a tenant's schema has the name of the placeholder. */
export class ScratchDatabase {
  readonly sql: Sql;
  readonly #createdRoles: string[];

  private constructor(sql: Sql, createdRoles: string[]) {
    this.sql = sql;
    this.#createdRoles = createdRoles;
  }

  /** Given a build and no URL, it is on an embedded Postgres that holds no app's data. `stack` gets what undoes each step. */
  static async create(target: Build | string, stack: AsyncDisposableStack): Promise<ScratchDatabase> {
    const embedded = typeof target === "string" ? undefined : await joinScratch(target);
    if (embedded) stack.defer(embedded.leave);
    const serverUrl = embedded?.url ?? String(target);
    const connect = (options = {}): Sql =>
      stack.adopt(openPool(serverUrl, { max: 1, ...options }), (pool) => pool.end({ timeout: 0 }));
    const server = connect({ fetch_types: false });
    await dropLeftovers(server);
    const name = `${PREFIX}${Date.now()}_${crypto.randomUUID().slice(0, 8)}`;
    await server.unsafe(`create database ${name}`);
    const createdRoles: string[] = [];
    stack.defer(async () => {
      await server.unsafe(`drop database ${name} with (force)`);
      // One that another scratch database is using refuses to go.
      for (const role of embedded ? [] : createdRoles)
        await server.unsafe(`drop role ${quoteName(role)}`).catch(() => {});
    });
    const sql = connect({ database: name, connection: { TimeZone: "UTC", synchronous_commit: "off" } });
    // A pooler, for one, may lead every name to the app's database.
    const [row] = await sql`select current_database() as name`;
    if (row?.["name"] !== name)
      throw new Error("it connects to another database than the one that was asked for");
    await sql.unsafe(`create schema nuncio; create schema ${TENANT}`);
    return new ScratchDatabase(sql, createdRoles);
  }

  /** In order. The tenant's wait from the first that fails, since that may need a later shared one. */
  async applyAll(sets: MigrationSet[]): Promise<void> {
    const waiting: (() => Promise<void>)[] = [];
    for (const { source, migrations } of [...systemTables, ...sets]) {
      for (const migration of migrations) {
        const forTenants = source === "app" && isForTenants(migration);
        const apply = (): Promise<void> =>
          this.apply(migrationLabel(source, migration.name), migration.up, forTenants);
        if (!forTenants) await apply();
        else if (waiting.length > 0) waiting.push(apply);
        else await apply().catch(() => waiting.push(apply));
      }
    }
    for (const apply of waiting) await apply();
  }

  /** Runs a migration as `db migrate` would, but for its statements about roles and the server. */
  async apply(label: string, text: string, forTenants: boolean): Promise<void> {
    const script = parseScript(label, text, forTenants ? TENANT : undefined);
    script.statements = script.statements.filter(
      ({ words, text }) => !SERVER_WIDE.test(words) && !MAKES_ROLE.test(text),
    );
    for (;;) {
      try {
        return await applyScript(this.sql, script);
      } catch (error) {
        const role = /^role "(.*)" does not exist/.exec(messageOf(causeOf(error)))?.[1];
        if (role === undefined || this.#createdRoles.includes(role)) throw error;
        await this.ensureRoles([role]);
      }
    }
  }

  /** Makes those that the server lacks. They cannot sign in, and have no rights. */
  async ensureRoles(names: string[]): Promise<void> {
    for (const name of new Set(names).difference(new Set(ROLE_KEYWORDS))) {
      if ((await this.sql`select from pg_roles where rolname = ${name}`).length > 0) continue;
      await this.sql.unsafe(`create role ${quoteName(name)}`);
      this.#createdRoles.push(name);
    }
  }

  readCatalog(): Promise<Catalog> {
    return this.tryOut(false, readCatalog);
  }

  /** Runs `work` in a transaction that is rolled back. */
  async tryOut<Result>(forTenants: boolean, work: (sql: Session) => Promise<Result>): Promise<Result> {
    using sql = await this.sql.reserve();
    await sql.unsafe(`begin; set local search_path = ${forTenants ? `${TENANT}, ` : ""}public`);
    try {
      return await work(sql);
    } finally {
      await sql.unsafe("rollback");
    }
  }
}

/** What a process that was killed has left. */
async function dropLeftovers(server: Sql): Promise<void> {
  for (const {
    name,
  } of await server`select datname as name from pg_database where starts_with(datname, ${PREFIX})`) {
    const age = Date.now() - Number.parseInt(name.slice(PREFIX.length), 10);
    if (age > LEFTOVER_AGE_MS) await server.unsafe(`drop database ${quoteName(name)}`).catch(() => {});
  }
}

function causeOf(error: unknown): unknown {
  return error instanceof Error && error.cause ? error.cause : error;
}

function lacksExtension(error: unknown): boolean {
  const cause = causeOf(error);
  return (
    isRecord(cause) &&
    ["0A000", "58P01", "42501"].includes(String(cause["code"])) &&
    /extension/.test(messageOf(cause))
  );
}
