create table users (id integer primary key, name text not null);
create table messages (
  id integer primary key,
  body text not null,
  user_id integer not null references users (id),
  created_at timestamptz not null
);

insert into users select id, 'User ' || id from generate_series(1, 100) as id;
insert into messages
select id, 'This is message number ' || id || '.', id % 100 + 1, '2026-01-01Z'::timestamptz + id * interval '1 minute'
from generate_series(1, 1000) as id;
analyze users, messages;
