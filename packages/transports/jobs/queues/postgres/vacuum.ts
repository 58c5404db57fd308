import type { Logger } from "../../../../core/index.ts";
import { sanitizeError } from "../deadline.ts";
import type { QueuePool } from "./pool.ts";

export const CHANGES_PER_VACUUM = 2000;
/** A vacuum reads whole indexes, so the pause after it is this many times as long as it took. */
const PAUSE_FACTOR = 30;

// For any other role, Postgres would skip the tables and log a warning each time.
const IS_OWNER = "select from pg_class where oid = 'job'::regclass and pg_has_role(relowner, 'usage')";
// Truncating locks workers out. Without `index_cleanup`, Postgres leaves the indexes of a large table as they are.
const VACUUM = "vacuum (skip_locked, truncate false, index_cleanup true) job, event";

/**
 * Returns a function that counts jobs as they are added or taken, and vacuums the queue's tables in the background.
 * Each job that is taken leaves a dead entry at the front of two indexes, which every later take must pass, and
 * autovacuum comes once a minute at best. A vacuum also ends the query plans that were made for a small table.
 */
export function vacuumAfterChanges(pool: QueuePool, logger: Logger): (count: number) => void {
  let changes = 0;
  let notBefore = 0;

  async function vacuum(): Promise<void> {
    const began = performance.now();
    changes = 0;
    notBefore = Number.POSITIVE_INFINITY;
    try {
      if ((await pool.query(IS_OWNER)).rowCount) await pool.query(VACUUM);
    } catch (error) {
      logger.debug({ err: sanitizeError(error) }, "The job queue's tables are left to autovacuum");
    }
    notBefore = performance.now() + (performance.now() - began) * PAUSE_FACTOR;
  }

  return (count) => {
    changes += count;
    if (changes >= CHANGES_PER_VACUUM && performance.now() >= notBefore) void vacuum();
  };
}
