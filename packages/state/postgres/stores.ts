import type { OwnStore } from "../../db/index.ts";
import type { Stores } from "../stores.ts";
import { PostgresBus } from "./bus.ts";
import { PostgresEntries } from "./entries.ts";
import { postgresPresence } from "./presence.ts";
import { PostgresRates } from "./rates.ts";
import { postgresReplay } from "./replay.ts";
import { PostgresSessions } from "./sessions.ts";

/** Small enough that one delete is well inside a store call's deadline. */
const SWEEP_BATCH = 5000;

export function postgresStores(own: OwnStore): Stores {
  async function sweep(name: string, isExpired: string): Promise<void> {
    const rows = `select ctid from nuncio.${name} where ${isExpired} limit ${SWEEP_BATCH} for update skip locked`;
    const query = `delete from nuncio.${name} where ctid = any(array(${rows})) returning 1`;
    while ((await own.query(query)).length === SWEEP_BATCH);
  }

  return {
    sessions: new PostgresSessions(own),
    entries: new PostgresEntries(own),
    rates: new PostgresRates(own),
    bus: new PostgresBus(own),
    presence: postgresPresence(own),
    replay: postgresReplay(own),
    async sweep() {
      await sweep("sessions", "expires_at <= now()");
      await sweep("entries", "expires_at <= now()");
      for (const name of ["presence_leases", "replay_entries", "replay_logs", "replay_tags"]) {
        await sweep(name, "expires_at <= now()");
      }
      await sweep("rate_counters", "expire <= extract(epoch from now()) * 1000");
    },
  };
}
