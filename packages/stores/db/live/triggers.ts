export const CHANGES_CHANNEL = "nuncio_changes";
/** The first half of the advisory locks' keys: "nunc" in ASCII. The second is a table's oid, or 0 for the relay. */
export const CHANGES_LOCK = 1853189731;
/** What the triggers of a watched table run. */
export const TRIGGER_FUNCTION = "nuncio.note_change()";

/**
 * A transaction that has sent a NOTIFY commits under a lock of the whole server, so writers would take turns. Here
 * only one writer of a table at a time sends one. The others leave a row, which a node turns into a NOTIFY.
 *
 * A fixed `search_path` would make each call half as slow again. So every function, type and operator names its schema,
 * and a writer's own path cannot replace one.
 *
 * It is a step of a released format, so it must never be edited.
 */
export const CHANGES_DEFINITION = `
  create unlogged table nuncio.changes (relation oid not null);

  create function ${TRIGGER_FUNCTION} returns trigger language plpgsql security definer as $$
  declare
    root pg_catalog.oid := coalesce(pg_catalog.pg_partition_root(tg_relid), tg_relid);
    ignored pg_catalog.text;
  begin
    if pg_catalog.pg_try_advisory_xact_lock(${CHANGES_LOCK}, root::pg_catalog.int4) then
      ignored := pg_catalog.pg_notify('${CHANGES_CHANNEL}', root::pg_catalog.text);
    elsif tg_level operator(pg_catalog.=) 'STATEMENT' then
      insert into nuncio.changes values (root);
    elsif (pg_catalog.current_setting('nuncio.last_change', true) operator(pg_catalog.=) root::pg_catalog.text)
      is not true then
      insert into nuncio.changes values (root);
      ignored := pg_catalog.set_config('nuncio.last_change', root::pg_catalog.text, true);
    end if;
    return null;
  end $$;`;
