import type { OwnStore } from "../../../db/index.ts";
import type { Stores } from "../stores.ts";
import { PostgresBus } from "./bus.ts";
import { PostgresEntries } from "./entries.ts";
import { postgresPresence } from "./presence.ts";
import { PostgresRates } from "./rates.ts";
import { postgresReplay } from "./replay.ts";
import { PostgresSessions } from "./sessions.ts";
import { sweep } from "./sweep.ts";

export function postgresStores(own: OwnStore): Stores {
  return {
    sessions: new PostgresSessions(own),
    entries: new PostgresEntries(own),
    rates: new PostgresRates(own),
    bus: new PostgresBus(own),
    presence: postgresPresence(own),
    replay: postgresReplay(own),
    async sweep() {
      const tables = [
        "sessions",
        "entries",
        "presence_leases",
        "replay_entries",
        "replay_logs",
        "replay_tags",
      ];
      for (const table of tables) await sweep(own, table);
      await sweep(own, "rate_counters", "expire <= extract(epoch from now()) * 1000");
    },
  };
}
