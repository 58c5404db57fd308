import { type ChangeListener, ErrorType, runPeriodically, TypedError } from "../../../core/index.ts";
import type { SystemDatabase } from "../system/system-database.ts";
import { CHANGES_CHANNEL, CHANGES_LOCK, TRIGGER_FUNCTION } from "./triggers.ts";

const POLL_MS = 100;
const CATALOG_CHECK_MS = 2000;
const LOST_AFTER_MS = 30_000;
const ROWS_PER_RELAY = 20_000;

/** One node at a time does this for all. */
const RELAY = `
  with relayed as (
    delete from nuncio.changes where ctid = any(array(
      select ctid from nuncio.changes where (select pg_try_advisory_xact_lock(${CHANGES_LOCK}, 0))
      limit ${ROWS_PER_RELAY}))
    returning relation)
  select count(*)::int, pg_notify('${CHANGES_CHANNEL}', relation::text) from relayed group by relation`;

/**
 * It changes when a partition is attached, dropped or truncated, or a table is altered or renamed. A row's xmin also
 * shows a trigger that was turned off and on again between two checks.
 */
const CATALOG_DIGEST = `
  select md5(coalesce(string_agg(concat_ws(':', t.oid, t.xmin, c.xmin), ' ' order by t.oid), '')) as digest
  from pg_depend d join pg_trigger t on t.oid = d.objid join pg_class c on c.oid = t.tgrelid
  where d.classid = 'pg_trigger'::regclass and d.refclassid = 'pg_proc'::regclass
    and d.refobjid = '${TRIGGER_FUNCTION}'::regprocedure`;

/** Hears of every commit to a watched table, by any client. */
export class ChangeFeed {
  readonly #system: SystemDatabase;
  #listener: ChangeListener | undefined;
  #stopPolling: (() => unknown) | undefined;
  #digest: string | undefined;
  #checkedAt = 0;
  #workedAt = 0;

  constructor(system: SystemDatabase) {
    this.#system = system;
  }

  async listen(listener: ChangeListener): Promise<void> {
    this.#digest = await this.#readDigest();
    await this.#system.listen(CHANGES_CHANNEL, listener.changed, listener.missed);
    this.#listener = listener;
  }

  setPolling(isWanted: boolean): void {
    if (!isWanted) {
      this.#stopPolling?.();
      this.#stopPolling = undefined;
    } else if (!this.#stopPolling) {
      this.#workedAt = performance.now();
      // An outage is logged by the node's other work.
      this.#stopPolling = runPeriodically(
        POLL_MS,
        () => this.#poll(),
        () => {},
      );
    }
  }

  /** Announces the changes that writers have left as rows. */
  async relay(): Promise<void> {
    for (let rows = ROWS_PER_RELAY; rows === ROWS_PER_RELAY; ) {
      const tables = await this.#system.query<{ count: number }>(RELAY);
      rows = tables.reduce((sum, { count }) => sum + count, 0);
    }
  }

  async #poll(): Promise<void> {
    const listener = this.#listener;
    if (!listener) return;
    try {
      await this.relay();
      if (performance.now() - this.#checkedAt >= CATALOG_CHECK_MS) {
        const previous = this.#digest;
        this.#digest = await this.#readDigest();
        if (this.#digest !== previous) listener.missed();
      }
      if (this.#system.isListening) this.#workedAt = performance.now();
    } finally {
      if (performance.now() - this.#workedAt >= LOST_AFTER_MS) listener.lost(lostError());
    }
  }

  async #readDigest(): Promise<string | undefined> {
    this.#checkedAt = performance.now();
    return (await this.#system.query<{ digest: string }>(CATALOG_DIGEST))[0]?.digest;
  }
}

function lostError(): TypedError {
  const message = "The database is not available, so the result may be out of date. Subscribe again shortly.";
  return new TypedError({ type: ErrorType.UNAVAILABLE, message });
}
