import { ErrorType, TypedError } from "../../../core/index.ts";

/**
 * A transaction keeps a lock on each table that it has read, also through a view, a policy or a function. A write to
 * a parent fires no statement trigger of its partitions or children, so those need a row trigger (bit 1 of tgtype).
 * Postgres's own tables have oids below 16384.
 */
export const TABLES_READ = `
  select coalesce(pg_partition_root(c.oid), c.oid)::oid::text as key, c.relkind as kind,
    (select relname from pg_class where oid = coalesce(pg_partition_root(c.oid), c.oid)) as name,
    exists (select from pg_trigger t join pg_proc p on p.oid = t.tgfoid
      where t.tgrelid = c.oid and t.tgenabled in ('O', 'A')
        and p.proname = 'note_change' and p.pronamespace = to_regnamespace('nuncio')
        and (t.tgtype & 1 = 1 or c.relkind = 'r' and not exists (select from pg_inherits where inhrelid = c.oid))
    ) as "isWatched"
  from pg_class c
  where c.oid = any(array(
      select relation from pg_lock_status() where pid = pg_backend_pid() and relation >= 16384))
    and c.relkind in ('r', 'p', 'm', 'f') and c.relnamespace is distinct from to_regnamespace('nuncio')
    and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e')`;

export interface TableRead {
  key: string;
  name: string;
  kind: string;
  isWatched: boolean;
}

const UNWATCHABLE: Record<string, string> = { m: "materialized view", f: "foreign table" };

/** Throws unless a change to any of these tables will be heard. */
export function requireWatched(action: string, tables: TableRead[]): void {
  const unwatched = tables.filter(({ isWatched }) => !isWatched);
  if (unwatched.length === 0) return;
  const names = [...new Set(unwatched.map(({ name }) => `"${name}"`))].sort();
  const other = unwatched.find(({ kind }) => kind in UNWATCHABLE);
  const message = other
    ? `The live action "${action}" read the ${UNWATCHABLE[other.kind]} "${other.name}", which cannot be watched. ` +
      "Read an ordinary table or view instead."
    : `The live action "${action}" read ${names.join(" and ")}, which ${names.length > 1 ? "are" : "is"} not watched. ` +
      `Add ${names.length > 1 ? "them" : "it"} to an exported watchTables(…) in schema/, and run \`nuncio db generate\` and \`nuncio db migrate\`. ` +
      "If that is done, `nuncio doctor` shows a trigger that is missing or disabled.";
  throw new TypedError({ type: ErrorType.NOT_IMPLEMENTED, message });
}
