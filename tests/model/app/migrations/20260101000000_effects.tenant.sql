create table "$tenant".effects (program integer not null, id integer not null);
