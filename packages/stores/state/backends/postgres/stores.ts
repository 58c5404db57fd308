import type { SystemDatabase } from "../../../db/index.ts";
import type { Stores } from "../stores.ts";
import { PostgresBus } from "./bus.ts";
import { deleteExpired } from "./delete-expired.ts";
import { PostgresEntries } from "./entries.ts";
import { postgresPresence } from "./presence.ts";
import { PostgresRateCounters } from "./rate-counters.ts";
import { postgresReplay } from "./replay.ts";
import { PostgresSessions } from "./sessions.ts";

export function postgresStores(system: SystemDatabase): Stores {
  return {
    sessions: new PostgresSessions(system),
    entries: new PostgresEntries(system),
    rateCounters: new PostgresRateCounters(system),
    bus: new PostgresBus(system),
    presence: postgresPresence(system),
    replay: postgresReplay(system),
    async sweep() {
      const tables = [
        "sessions",
        "entries",
        "presence_leases",
        "replay_entries",
        "replay_logs",
        "replay_tags",
      ];
      for (const table of tables) await deleteExpired(system, table);
      await deleteExpired(system, "rate_counters", "expire <= extract(epoch from now()) * 1000");
    },
  };
}
