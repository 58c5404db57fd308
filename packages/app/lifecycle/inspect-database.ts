import { messageOf, SetupError } from "../../core/index.ts";
import { type Database, mostConnections } from "../../stores/db/index.ts";
import type { Settings } from "../config/config.ts";

const SERVER = `
  select current_database() as name, extract(epoch from pg_postmaster_start_time())::text as "startedAt",
    pg_is_in_recovery() as "isStandby",
    least(current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int,
          (select nullif(rolconnlimit, -1) from pg_roles where rolname = session_user)) as allowed`;

interface Server {
  name: string;
  startedAt: string;
  isStandby: boolean;
  allowed: number;
}

/**
 * For a start and for `doctor`. Throws if the app's two URLs do not lead to one database, and returns a warning if
 * this node alone may open more connections than Postgres allows.
 */
export async function inspectDatabase(
  database: Database,
  { db, redis }: Settings,
  processes: number,
): Promise<string | undefined> {
  // An outage may pass, and keeps the node from being ready until then.
  const [direct] = await database.system.query<Server>(SERVER).catch(() => []);
  if (!direct) return undefined;
  if (database.hasPooler) return void (await refuseOtherDatabase(database, direct));
  const most = mostConnections(db, Boolean(redis.url), processes);
  if (most <= direct.allowed) return undefined;
  return (
    `This node may open ${most} connections, and Postgres allows ${direct.allowed} in all. ` +
    "Set DATABASE_MAX_CONNECTIONS to each node's share of those. See docs/production/scaling.md."
  );
}

async function refuseOtherDatabase(database: Database, direct: Server): Promise<void> {
  const [pooled] = await database.pool.driver
    .use((sql) => sql.unsafe<Server[]>(SERVER))
    .catch((error) => {
      throw new SetupError(`Cannot use the database at DATABASE_URL: ${messageOf(error)}.`);
    });
  const isComparable = !direct.isStandby && !pooled?.isStandby;
  if (pooled?.name === direct.name && (!isComparable || pooled.startedAt === direct.startedAt)) return;
  throw new SetupError(
    "DATABASE_URL and DATABASE_DIRECT_URL lead to different databases. Set them to the same one, with and without its pooler.",
  );
}
