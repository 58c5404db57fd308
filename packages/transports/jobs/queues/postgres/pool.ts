import {
  assertSchemaCompatibility,
  LATEST_SCHEMA_VERSION,
  runMigrations,
  SchemaMigrationRequiredError,
  SchemaVersionMismatchError,
} from "bullmq";
import { Client, type ClientConfig, DatabaseError, Pool } from "pg";
import { SetupError, withTimeout } from "../../../../core/index.ts";
import { STORE_DEADLINE_MS } from "../deadline.ts";
import { clientConfigs, onNextHost, SCHEMA } from "./client-config.ts";

const POOL_SIZE = 6;
/** How long a connection may take to close. */
export const CLOSE_TIMEOUT_MS = 1000;
const INSUFFICIENT_PRIVILEGE = "42501";
export const TIMEOUTS = { connectionTimeoutMillis: STORE_DEADLINE_MS, query_timeout: STORE_DEADLINE_MS };

/** Connects, and brings BullMQ's tables up to date if they are behind. Also returns which of `clientConfigs` worked. */
export async function openPool(url: string): Promise<{ pool: Pool; configIndex: number }> {
  const configs = clientConfigs(url);
  const configIndex = configs.indexOf(await firstWritable(configs));
  const pool = new Pool({ ...TIMEOUTS, max: POOL_SIZE, Client: clientOfPrimary(configs, configIndex) });
  // A lost connection fails the query that was on it. With no listener, its error would also end the process.
  pool.on("error", () => {});
  pool.on("connect", (client) => client.on("error", () => {}));
  return { pool, configIndex };
}

/** A client that refuses a standby. After one has failed to connect, the next tries the next host. */
function clientOfPrimary(configs: ClientConfig[], first: number): new () => Client {
  let current = first;
  return class extends Client {
    readonly #index = current;

    constructor() {
      super({ ...configs[current], ...TIMEOUTS });
      this.on("error", () => {});
    }

    // The pool passes a callback, and ignores the promise.
    override async connect(callback?: unknown): Promise<this> {
      const done = callback as (error?: unknown) => void;
      try {
        await super.connect();
        await refuseStandby(this);
      } catch (error) {
        if (current === this.#index) current = onNextHost(configs, current);
        this.connection.stream.destroy();
        done(error);
        return this;
      }
      done();
      return this;
    }
  };
}

async function refuseStandby(client: Client): Promise<void> {
  const { rows } = await client.query("show transaction_read_only");
  if (rows[0].transaction_read_only === "on") throw new Error(`${client.host} is read-only`);
}

/** Finds the first server in the URL that accepts writes, and migrates BullMQ's tables on it. */
async function firstWritable(configs: ClientConfig[]): Promise<ClientConfig> {
  const servers = new Set(configs.map(({ host, port }) => `${host}:${port}`));
  const timeoutMs = Math.floor(STORE_DEADLINE_MS / servers.size);
  const end = performance.now() + STORE_DEADLINE_MS;
  let failure: unknown;
  for (const config of configs) {
    const remainingMs = Math.min(timeoutMs, end - performance.now());
    if (remainingMs <= 0) break;
    const client = new Client(config);
    client.on("error", () => {});
    try {
      const version = await withTimeout(remainingMs, storedVersion(client));
      if (version === undefined) throw new Error(`${config.host} did not answer in time`);
      // Only then, since it needs permission to change the schema even when there is nothing to change.
      if (version < LATEST_SCHEMA_VERSION) await migrateQueue(client);
      return config;
    } catch (error) {
      failure = toSetupError(error);
      if (failure instanceof SetupError) break;
    } finally {
      // A server that does not respond would not confirm the close either.
      void withTimeout(CLOSE_TIMEOUT_MS, client.end()).then(() => client.connection.stream.destroy());
    }
  }
  throw failure;
}

/** BullMQ sends CREATE SCHEMA IF NOT EXISTS, which needs a right to the whole database even when the schema is there. */
async function migrateQueue(client: Client): Promise<void> {
  const { rowCount: hasSchema } = await client.query("select from pg_namespace where nspname = $1", [SCHEMA]);
  const query = (text: string, values?: unknown[]) =>
    client.query(hasSchema && text.startsWith("CREATE SCHEMA") ? "select" : text, values);
  await runMigrations({ query }, SCHEMA);
}

async function storedVersion(client: Client): Promise<number> {
  await client.connect();
  await refuseStandby(client);
  return assertSchemaCompatibility(client, SCHEMA).catch((error) => {
    if (error instanceof SchemaMigrationRequiredError) return 0;
    throw error;
  });
}

export function toSetupError(error: unknown): unknown {
  if (error instanceof SchemaVersionMismatchError) {
    return new SetupError("The job queue's tables were made by a newer version of Nuncio. Upgrade this one.");
  }
  if (!(error instanceof DatabaseError) || error.code !== INSUFFICIENT_PRIVILEGE) return error;
  return new SetupError(
    `The job queue's tables cannot be set up: ${error.message}. ` +
      `Run \`nuncio db migrate\` as a role that may create in the schema "${SCHEMA}".`,
  );
}
