create table author (id serial primary key, name text not null unique);

create table book (
  id serial primary key,
  title text not null unique,
  copies int not null default 3,
  author_id int not null references author on delete cascade
);
