import { type Logger, messageOf, SetupError } from "../../core/index.ts";
import type { Infrastructure } from "./infrastructure.ts";

/** The name under which the processes of a group tell each other whether they are ready. */
export const READY_REPORT = "nuncio:ready";

/**
 * A setting of the role or the database reaches only new connections, so it is read from the catalog. The most
 * specific one counts, and one in the URL overrides them all.
 */
const POSTGRES_SETUP = `
  select not pg_is_in_recovery() and coalesce(
    (select case when (select source from pg_settings where name = 'default_transaction_read_only') <> 'client'
                 then split_part(setting, '=', 2)::boolean end
     from pg_db_role_setting, unnest(setconfig) as setting
     where setting like 'default_transaction_read_only=%'
       and setrole in (0, (select oid from pg_roles where rolname = session_user))
       and setdatabase in (0, (select oid from pg_database where datname = current_database()))
     order by setrole desc, setdatabase desc limit 1),
    current_setting('default_transaction_read_only')::boolean) as "isReadOnly",
  (select string_agg(name, ' and ') from unnest(string_to_array($1, ' ')) as name
   where not has_table_privilege(to_regclass(name), 'insert')) as denied,
  (select min(name) from unnest(string_to_array($2, ' ')) as name
   where not has_sequence_privilege(to_regclass(name), 'usage, update')) as "deniedSequence"`;

interface Setup {
  isReadOnly: boolean;
  denied: string | null;
  deniedSequence: string | null;
}

/** What keeps a node from writing or enqueueing on Postgres until someone changes a setting. */
async function findSetupProblem({ database, redis }: Infrastructure): Promise<string | undefined> {
  const [found] = await database.system.query<Setup>(POSTGRES_SETUP, [
    redis ? "nuncio.outbox" : "nuncio.outbox nuncio.job",
    redis ? "" : "nuncio.job_seq nuncio.event_seq",
  ]);
  if (found?.isReadOnly) {
    return (
      "Postgres refuses writes, because default_transaction_read_only is on. " +
      "Turn it off for the role, the database and the server, or change DATABASE_URL."
    );
  }
  if (!found?.denied && !found?.deniedSequence) return undefined;
  const refused = found.denied ? `insert into ${found.denied}` : `use ${found.deniedSequence}`;
  return (
    `The role in DATABASE_URL may not ${refused}, so it cannot enqueue. ` +
    'Grant it SELECT, INSERT, UPDATE and DELETE on all tables, and USAGE on all sequences, in the schema "nuncio".'
  );
}

export async function refuseUnwritableDatabase(infrastructure: Infrastructure): Promise<void> {
  // An outage may pass, and keeps the node from being ready until then.
  const problem = await findSetupProblem(infrastructure).catch(() => undefined);
  if (problem) throw new SetupError(problem);
}

/** Why this node cannot write, enqueue or hear broadcasts now, if it cannot. It changes nothing in the stores. */
export async function findProblem(infrastructure: Infrastructure): Promise<string | undefined> {
  const { database, redis, stores } = infrastructure;
  const unavailable =
    "Postgres is unavailable, takes no writes or delivers no broadcasts. Check that DATABASE_URL, and DATABASE_DIRECT_URL if it is set, lead to the primary.";
  const problems = await Promise.all([
    findSetupProblem(infrastructure),
    database.isReady().then((isReady) => (isReady ? undefined : unavailable)),
    redis?.findProblem(),
    stores.bus.findProblem?.(),
  ]).catch((error) => [`${unavailable} ${messageOf(error)}`]);
  return problems.find(Boolean);
}

/**
 * The check behind `/readyz`. Requests that overlap share one probe. The cause goes to the log, once for each outage.
 *
 * A listening connection to Postgres that has gone silent is noticed within 3 seconds. On a running node, Redis 6 shows
 * a lost permission only if the probe or the listening connection uses it.
 */
export function createReadinessCheck(infrastructure: Infrastructure, logger: Logger): () => Promise<boolean> {
  let probing: Promise<boolean> | undefined;
  let wasReady = true;
  const probe = async (): Promise<boolean> => {
    const reason = await findProblem(infrastructure);
    probing = undefined;
    if (reason && wasReady) logger.warn({ reason }, "This node is not ready");
    if (!reason && !wasReady) logger.info("This node is ready again");
    wasReady = !reason;
    return wasReady;
  };
  return () => {
    probing ??= probe();
    return probing;
  };
}
