create table items (n integer not null);
