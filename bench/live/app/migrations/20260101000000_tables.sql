create table counters (id integer primary key, n integer not null);
create table guarded_counters (like counters including all);
create table checked_counters (like counters including all);
create table inboxes (like counters including all);
insert into counters values (1, 0);
insert into guarded_counters values (1, 0);
insert into checked_counters values (1, 0);
insert into inboxes select id, 0 from generate_series(1, 5000) as id;
analyze counters, guarded_counters, checked_counters, inboxes;

create table unwatched (id bigserial primary key, body text not null);
create table other (id bigserial primary key, body text not null);
create table watched (id bigserial primary key, body text not null);
create table notifying (id bigserial primary key, body text not null);

create trigger nuncio_watch after insert or update or delete or truncate on counters
  for each statement execute function nuncio.note_change();
create trigger nuncio_watch after insert or update or delete or truncate on guarded_counters
  for each statement execute function nuncio.note_change();
create trigger nuncio_watch after insert or update or delete or truncate on checked_counters
  for each statement execute function nuncio.note_change();
create trigger nuncio_watch after insert or update or delete or truncate on inboxes
  for each statement execute function nuncio.note_change();
create trigger nuncio_watch after insert or update or delete or truncate on watched
  for each statement execute function nuncio.note_change();

-- The simplest mechanism, for comparison.
create function plain_notify() returns trigger language plpgsql as $$
begin
  perform pg_notify('nuncio_changes', tg_relid::text);
  return null;
end $$;
create trigger plain_notify after insert on notifying for each statement execute function plain_notify();
