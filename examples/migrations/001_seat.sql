create table seat (
  name text primary key,
  passenger text
);

insert into seat (name) values ('12A');
