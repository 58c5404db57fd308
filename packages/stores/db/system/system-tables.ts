import { CHANGES_DEFINITION } from "../live/triggers.ts";
import type { MigrationSet } from "../migrations/migration.ts";

/** An older version refuses a database with a step of this source that it lacks. */
export const FORMAT_STEPS = "nuncio";
/** For steps that an older version can run beside, such as a new table or a nullable column. It lets these pass. */
const ADDITIONS = "nuncio:additions";

export function isSystemSource(source: string): boolean {
  return source === FORMAT_STEPS || source === ADDITIONS;
}

const firstSteps: MigrationSet = {
  source: FORMAT_STEPS,
  migrations: [
    {
      name: "0001_state",
      up: `
        create table nuncio.sessions (
          id text primary key,
          data jsonb not null,
          expires_at timestamptz not null
        );
        create index on nuncio.sessions (expires_at);

        -- The columns are those that rate-limiter-flexible expects.
        create table nuncio.rate_counters (
          key varchar(255) primary key,
          points integer not null default 0,
          expire bigint
        );

        -- Items are JSON as text, since jsonb cannot hold a NUL.
        create table nuncio.outbox (
          id uuid primary key,
          kind text not null,
          items text not null,
          due_at timestamptz not null
        );`,
    },
    {
      name: "0002_entries",
      up: `
        create table nuncio.entries (
          key text primary key,
          value text not null,
          expires_at timestamptz not null
        );
        create index on nuncio.entries (expires_at);`,
    },
    {
      name: "0003_channels",
      up: `
        create table nuncio.presence_leases (id text primary key, expires_at timestamptz not null);
        create table nuncio.presence_seats (
          topic text,
          member text,
          lease text references nuncio.presence_leases on delete cascade,
          primary key (topic, member, lease)
        );
        create index on nuncio.presence_seats (lease);

        create table nuncio.replay_logs (
          topic text primary key,
          newest text not null,
          expires_at timestamptz not null
        );
        create table nuncio.replay_entries (
          topic text references nuncio.replay_logs on delete cascade,
          start bigint,
          previous text not null,
          id text not null,
          text text not null,
          expires_at timestamptz not null,
          primary key (topic, start)
        );
        create index on nuncio.replay_entries (expires_at);
        create table nuncio.replay_tags (tag text primary key, expires_at timestamptz not null);
        create index on nuncio.replay_tags (expires_at);

        -- A log's row stays locked until the commit, so notifications come in the order of their ids.
        create function nuncio.append_replay(posts jsonb, bus text, most bigint, id_ms bigint, tag_ms bigint)
        returns void language plpgsql as $$
        declare
          ms constant interval := '1 millisecond';
          post record;
          piece text;
          sent integer := 0;
          old_id text;
          new_id text;
          place bigint;
        begin
          -- Locked in one order, so that two nodes cannot deadlock.
          insert into nuncio.replay_logs
            select topic, min(first), now() + (max(keep) + id_ms) * ms
            from jsonb_to_recordset(posts) as given(topic text, first text, keep bigint)
            group by topic order by topic
          on conflict (topic) do update set expires_at = excluded.expires_at;

          for post in select * from jsonb_to_recordset(posts)
            as given(topic text, tag text, keep bigint, size bigint, "mayRepeat" boolean, pieces text[])
          loop
            if post."mayRepeat" then
              insert into nuncio.replay_tags values (post.tag, now() + tag_ms * ms) on conflict do nothing;
              continue when not found;
            end if;
            select newest into old_id from nuncio.replay_logs where topic = post.topic;
            place := substr(old_id, 10, 15)::bigint + post.size;
            new_id := left(old_id, 9) || lpad(place::text, 15, '0') || '-' || post.tag;
            update nuncio.replay_logs set newest = new_id where topic = post.topic;
            insert into nuncio.replay_entries
              select post.topic, place - post.size, old_id, new_id,
                string_agg(substr(part, 2), '' order by n), clock_timestamp() + post.keep * ms
              from unnest(post.pieces) with ordinality as parts(part, n);
            delete from nuncio.replay_entries where topic = post.topic and start < place - most;
            foreach piece in array array_prepend('+' || old_id || ' ' || new_id || ' ', post.pieces) loop
              sent := sent + 1;
              perform pg_notify(bus, sent || piece);
            end loop;
          end loop;
        end $$;`,
    },
    {
      name: "0004_jobs",
      up: `
        create table nuncio.job_keys (
          key text primary key,
          job_id text not null,
          is_queued boolean not null default false,
          look_at timestamptz not null
        );
        create index on nuncio.job_keys (look_at);

        create table nuncio.fan_outs (
          id uuid primary key,
          action text not null,
          total integer not null,
          made_at timestamptz not null default now()
        );
        create index on nuncio.fan_outs (made_at);

        create table nuncio.fan_out_outcomes (
          fan_out uuid references nuncio.fan_outs on delete cascade,
          place integer,
          outcome text not null,
          primary key (fan_out, place)
        );

        create table nuncio.job_homes (
          place text primary key,
          left_at timestamptz
        );`,
    },
    {
      name: "0005_imports",
      up: "create table nuncio.imports (target text primary key, rows bigint not null);",
    },
    {
      name: "0006_tenants",
      up: `
        create table nuncio.tenants (
          name text primary key,
          key text not null,
          migrated_to text
        );
        alter table nuncio.fan_outs add column tenant text;`,
    },
  ],
};

/**
 * The format of what Nuncio stores, in order. A released step is never edited: a change is a new step. A change to a
 * Redis key or to a built-in plugin's table that an older version would misread adds one to FORMAT_STEPS too.
 */
export const systemTables: MigrationSet[] = [
  firstSteps,
  {
    source: ADDITIONS,
    migrations: [
      { name: "0007_session_age", up: "alter table nuncio.sessions add column created_at timestamptz;" },
      {
        name: "0008_paused_schedules",
        up: "create table nuncio.paused_schedules (action text primary key);",
      },
      { name: "0009_changes", up: CHANGES_DEFINITION },
      { name: "0010_session_index", up: "create index on nuncio.sessions using gin (data jsonb_path_ops);" },
      {
        name: "0011_steps",
        up: `
          create table nuncio.workflows (
            job_id text primary key,
            run integer not null,
            waiting_for text[],
            caught text[] not null default '{}',
            look_at timestamptz not null
          );
          create index on nuncio.workflows (look_at);

          -- Times are milliseconds by the nodes' clocks, as those of the queue are.
          create table nuncio.job_steps (
            job_id text,
            id bigint generated always as identity,
            name text not null,
            kind text not null,
            state text not null,
            attempt integer not null,
            started_at float8 not null,
            ended_at float8,
            due_at float8,
            place integer,
            value text,
            problem text,
            primary key (job_id, id)
          );
          create unique index on nuncio.job_steps (job_id, name) where state in ('completed', 'timedOut');

          create table nuncio.job_signals (
            job_id text,
            id bigint generated always as identity,
            name text not null,
            value text not null,
            sent_at float8 not null,
            is_new boolean not null default true,
            primary key (job_id, id)
          );
          create index on nuncio.job_signals (job_id) where is_new;`,
      },
    ],
  },
];
