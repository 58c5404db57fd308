import type { JobHost } from "../host.ts";

const ADVICE = "Run `nuncio start --no-web` with the former settings until they are done.";

/** Logs a message if jobs may be waiting on a backend that this node does not use. */
export async function reportOrphanedJobs({ database: { system }, redis, logger }: JobHost): Promise<void> {
  // A Redis that is no longer configured cannot be queried, so Postgres remembers it for a while.
  const currentRedis = redis ? `${redis.address}, database ${redis.options.db}, prefix ${redis.prefix}` : "";
  const previous = await system.query<{ place: string }>(
    `with noted as (
       insert into nuncio.job_homes (place) select $1::text where $1 <> ''
       on conflict (place) do update set left_at = null),
     forgotten as (delete from nuncio.job_homes where place <> $1 and left_at < now() - interval '7 days')
     update nuncio.job_homes set left_at = coalesce(left_at, now())
     where place <> $1 and coalesce(left_at, now()) >= now() - interval '7 days' returning place`,
    [currentRedis],
  );
  for (const { place } of previous) {
    logger.warn(`Jobs were kept in Redis at ${place}. Any that are left there will not run here. ${ADVICE}`);
  }
  if (!redis) return;
  const tables = await system.query("select 1 where to_regclass('nuncio.job') is not null");
  if (tables.length === 0) return;
  const [orphaned] = await system.query<{ jobs: number }>(
    `select count(*)::int as jobs from nuncio.job
     where state in ('waiting', 'delayed', 'active') and scheduler_id is null`,
  );
  if (orphaned?.jobs) {
    logger.error(
      orphaned,
      `REDIS_URL is set, so the jobs left in Postgres (${orphaned.jobs}) will not run here. ${ADVICE}`,
    );
  }
}
