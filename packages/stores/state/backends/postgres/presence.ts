import type { SystemDatabase } from "../../../db/index.ts";
import type { PresenceStore } from "../../presence/store.ts";

const EXPIRY = "now() + $2::float8 * interval '1 millisecond'";

/** A lease ends by its row being deleted. A comparison of times could see it end while a renewal commits. */
export function postgresPresence(system: SystemDatabase): PresenceStore {
  const endExpired = (): Promise<unknown> =>
    system.query(`delete from nuncio.presence_leases where id in
                 (select id from nuncio.presence_leases where expires_at <= now() for update skip locked)`);
  return {
    async open(lease, ttl) {
      await system.query(`insert into nuncio.presence_leases values ($1, ${EXPIRY})`, [lease, ttl]);
    },

    async change(lease, changes) {
      const rows = await system.query(
        `with lease as (select id from nuncio.presence_leases where id = $1 and expires_at > now() for key share),
         change as (
           select topic, member, id, "isTaken"
           from lease, json_to_recordset($2::text::json) as given(topic text, member text, "isTaken" boolean)),
         taken as (
           insert into nuncio.presence_seats select topic, member, id from change where "isTaken"
           on conflict do nothing),
         freed as (
           delete from nuncio.presence_seats
           where (topic, member, lease) in (select topic, member, id from change where not "isTaken"))
         select id from lease`,
        [lease, JSON.stringify(changes)],
      );
      return rows.length > 0;
    },

    async renew(lease, ttl) {
      if (lease !== undefined) {
        await system.query(`update nuncio.presence_leases set expires_at = ${EXPIRY} where id = $1`, [
          lease,
          ttl,
        ]);
      }
      await endExpired();
      return (await system.query<{ id: string }>("select id from nuncio.presence_leases")).map(
        ({ id }) => id,
      );
    },

    async close(lease) {
      await system.query("delete from nuncio.presence_leases where id = $1", [lease]);
    },

    async members(topic) {
      await endExpired();
      return system.query("select lease, member from nuncio.presence_seats where topic = $1", [topic]);
    },
  };
}
