create table author (name text primary key);
create table book (title text primary key, author text references author);

\set name Colette
insert into author values (:'name');

copy book from stdin (delimiter ',');
Chéri,Colette
Gigi,Colette
\.
