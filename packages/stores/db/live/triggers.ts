export const CHANGES_CHANNEL = "nuncio_changes";
/** The first half of the advisory locks' keys: "nunc" in ASCII. The second is a table's oid, or 0 for the relay. */
export const CHANGES_LOCK = 1853189731;
/** What the triggers of a watched table run. */
export const TRIGGER_FUNCTION = "nuncio.note_change()";

/**
 * A transaction that has sent a NOTIFY commits under a lock of the whole server, so writers would take turns. Here
 * only one writer of a table at a time sends one. The others leave a row, which a node turns into a NOTIFY.
 *
 * It is a step of a released format, so it must never be edited.
 */
export const CHANGES_DEFINITION = `
  create unlogged table nuncio.changes (relation oid not null);

  create function ${TRIGGER_FUNCTION} returns trigger
  language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
  declare
    root oid := coalesce(pg_partition_root(tg_relid), tg_relid);
    ignored text;
  begin
    if pg_try_advisory_xact_lock(${CHANGES_LOCK}, root::int) then
      ignored := pg_notify('${CHANGES_CHANNEL}', root::text);
    elsif tg_level = 'STATEMENT' then
      insert into nuncio.changes values (root);
    elsif current_setting('nuncio.last_change', true) is distinct from root::text then
      insert into nuncio.changes values (root);
      ignored := set_config('nuncio.last_change', root::text, true);
    end if;
    return null;
  end $$;`;
