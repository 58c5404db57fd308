create table users (id integer primary key, name text not null);
create table messages (
  id integer primary key,
  room integer not null,
  score integer not null,
  body text not null,
  user_id integer not null references users (id),
  created_at timestamptz not null
);
create index on messages (room, id) include (score);
create index on messages (user_id, id);
create table comments (
  id integer primary key generated always as identity,
  message_id integer not null references messages (id),
  body text not null
);

insert into users select id, 'User ' || id from generate_series(1, 100) as id;
insert into messages
select id, id % 10, id % 97, 'This is message number ' || id || '.', id % 100 + 1,
  '2026-01-01Z'::timestamptz + id * interval '1 minute'
from generate_series(1, 2000) as id;
analyze users, messages;
