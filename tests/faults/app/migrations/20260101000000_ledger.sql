create table writes (key text primary key);
create table runs (key text not null);
create index on runs (key);

-- A write whose key starts with "held" stops inside its commit for as long as gate 1 is shut.
create function wait_at_gate() returns trigger language plpgsql as $$
begin
  perform pg_advisory_xact_lock_shared(1);
  return null;
end $$;
create constraint trigger held after insert on writes initially deferred
  for each row when (new.key like 'held%') execute function wait_at_gate();

create table jobs (key text primary key, id text not null, frozen_pid integer, has_thawed boolean);
