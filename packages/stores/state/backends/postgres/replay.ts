import type { SystemDatabase } from "../../../db/index.ts";
import {
  DEDUPE_WINDOW_MS,
  ENTRY_OVERHEAD_BYTES,
  firstId,
  MAX_REPLAY_BYTES,
  NEWEST_ID_TTL_MS,
  type NewReplayEntry,
  offsetOf,
  type ReplayEntry,
  type ReplayStore,
} from "../../pubsub/replay.ts";
import { batched } from "../batched.ts";
import { BUS_CHANNEL, split } from "./bus.ts";

export function postgresReplay(system: SystemDatabase): ReplayStore {
  return {
    append: batched((newEntries: NewReplayEntry[]) => {
      const rows = newEntries.map(({ text, ...post }) => ({
        ...post,
        pieces: split(text),
        size: Buffer.byteLength(text) + ENTRY_OVERHEAD_BYTES,
        first: firstId(),
      }));
      return system.query(
        `select nuncio.append_replay($1::text::jsonb, '${BUS_CHANNEL}', ${MAX_REPLAY_BYTES}, ${NEWEST_ID_TTL_MS}, ${DEDUPE_WINDOW_MS})`,
        [JSON.stringify(rows)],
      );
    }),

    async read(topic, keep, from) {
      const [log] = await system.query<{ newest: string }>(
        `insert into nuncio.replay_logs values ($1, $2, now() + $3::float8 * interval '1 millisecond')
         on conflict (topic) do update set expires_at = excluded.expires_at returning newest`,
        [topic, firstId(), keep + NEWEST_ID_TTL_MS],
      );
      const newest = log?.newest ?? "";
      const end = offsetOf(newest) ?? 0;
      if (from === undefined || from >= end) return { newest, entries: [] };
      // A statement of its own, which sees whatever the first one waited for.
      const entries = await system.query<ReplayEntry>(
        `select previous, id, text from nuncio.replay_entries
         where topic = $1 and start >= $2 and start < $3 and expires_at > now() order by start`,
        [topic, from, end],
      );
      return { newest, entries };
    },
  };
}
