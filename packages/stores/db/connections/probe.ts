import type { Sql } from "postgres";
import { isRecord } from "../../../core/index.ts";
import { IDLE_TIMEOUT_SECONDS, openPool } from "./driver.ts";

/** Any other failure, a refusal too, shows that something is there to answer. */
const UNANSWERED = /^(CONNECT_TIMEOUT|QUERY_TIMEOUT|CONNECTION_DESTROYED)$/;

export const CAN_WRITE = "select where current_setting('transaction_read_only') = 'off'";

/** A backend that has only just finished counts as working, since its answer may be on the way. */
const WORKING = `
  select pg_backend_pid() as own, array(
    select pid from pg_stat_activity where pid = any($1::int[])
    and (wait_event_type is distinct from 'Client' or state_change > now() - interval '2 seconds')) as pids`;

/** One connection that asks about a server while the pools' own are busy or silent. The pools of a URL share it. */
export class Probe {
  readonly url: string;
  #sql: Sql | undefined;

  constructor(url: string) {
    this.url = url;
  }

  isAnswered(): Promise<boolean> {
    return this.#ask("select").then(
      () => true,
      (error) => !(isRecord(error) && UNANSWERED.test(String(error["code"]))),
    );
  }

  /** Whether the URL leads to a server that takes writes. */
  async canWrite(): Promise<boolean> {
    const rows = await this.#ask(CAN_WRITE).catch(() => undefined);
    // The URL may lead elsewhere by the next time.
    if (rows?.count === 0) await this.close();
    return rows?.count === 1;
  }

  /** Those of these backends that have gone, or that wait for their client. Empty where that cannot be told. */
  async notWorking(pids: number[]): Promise<number[]> {
    const rows = await this.#ask(WORKING, [pids]).catch(() => undefined);
    const [row] = rows ?? [];
    // A pooler gives its clients process ids of its own.
    if (!row || row["own"] !== rows?.state.pid) return [];
    return pids.filter((pid) => !row["pids"].includes(pid));
  }

  async #ask(text: string, parameters: number[][] = []) {
    this.#sql ??= openPool(this.url, {
      ...{ max: 1, fetch_types: false, prepare: false, idle_timeout: IDLE_TIMEOUT_SECONDS },
      ...{ connect_timeout: 2, query_timeout: 2, cancel_timeout: 1 },
    });
    return this.#sql.unsafe(text, parameters);
  }

  async close(): Promise<void> {
    const sql = this.#sql;
    this.#sql = undefined;
    await sql?.end({ timeout: 0 });
  }
}
