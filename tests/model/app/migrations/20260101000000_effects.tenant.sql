create table "$tenant".effects (program integer not null, id integer not null);
create trigger nuncio_watch after insert or update or delete or truncate on "$tenant".effects
  for each statement execute function nuncio.note_change();
