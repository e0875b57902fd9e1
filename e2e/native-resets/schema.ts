/** A schema with every kind of storage that a reset must put back, and every way in which one write leads to another. */
export const APP_ROLE = 'app'
/** The first version with `MERGE`, unlogged sequences and rights on parameters. */
export const NEWER = 15

export interface Variant {
  version: number
  /** Unlogged relations take a server off its quickest paths, so without this they are logged like the rest. */
  hasUnlogged: boolean
  /** An existing server in place of private ones, and the schema to build there. */
  existing?: { server: string; schema: string }
}

export const schemaFor = ({ version, hasUnlogged }: Variant): string => `
create extension amcheck;
create role ${APP_ROLE} login password 'secret';
create role reader;
grant reader to ${APP_ROLE};
comment on role reader is 'reads';
alter role ${APP_ROLE} set work_mem = '5MB';

-- Hashes do not compress, so a long run of them is stored out of line.
create function noise(seed int, hashes int) returns text immutable
  return (select string_agg(md5(seed || '.' || n), '' order by n) from generate_series(1, hashes) n);

create table account (id serial primary key, email text not null, balance int not null default 0 check (balance >= 0));
create unique index account_email on account (lower(email));
create index account_rich on account (balance) where balance > 150;
insert into account (email, balance) select 'User' || n, n from generate_series(1, 200) n;

create table purchase (
  id int generated always as identity primary key,
  account int not null references account on delete cascade on update cascade,
  price int not null,
  doubled int generated always as (price * 2) stored);
insert into purchase (account, price) select n % 200 + 1, n from generate_series(1, 400) n;
create table receipt (purchase int references purchase on delete set null deferrable initially deferred, note text);
insert into receipt select n, 'receipt ' || n from generate_series(1, 400, 2) n;

create table vacant (id bigserial primary key, note text unique);
create table bare (n int);

create table holey (id int primary key, filler text);
insert into holey select n, repeat('x', 100) from generate_series(1, 600) n;
delete from holey where id % 3 = 0 or id between 200 and 330;
vacuum holey;
-- These rows stay dead, so that even a read may prune a page.
delete from holey where id % 10 = 1;

create table watched (id serial primary key, n int);
insert into watched (n) select generate_series(1, 20);
create table audit (id serial, source text, action text);
create function record_action() returns trigger language plpgsql as $$ begin
  insert into audit (source, action) values (tg_name, tg_op); return null;
end $$;
create trigger always after insert or update or delete on watched for each row execute function record_action();
create trigger emptied after truncate on watched execute function record_action();
create trigger replica after insert or update or delete on watched for each row execute function record_action();
alter table watched enable always trigger always, enable always trigger emptied, enable replica trigger replica;
create table echo (n int);
create rule always as on delete to watched do also insert into echo values (old.n);
create rule replica as on update to watched do also insert into echo values (new.n);
alter table watched enable always rule always, enable replica rule replica;

create table reading (id serial, zone int, primary key (zone, id)) partition by range (zone);
create table reading_low partition of reading for values from (0) to (10);
create table reading_high partition of reading for values from (10) to (20);
create table reading_rest partition of reading default;
insert into reading (zone) select n % 20 from generate_series(1, 100) n;

create table animal (id serial, name text);
create table bird (wings int default 2) inherits (animal);
insert into animal (name) values ('cat'), ('dog');
insert into bird (name) values ('owl'), ('wren');

create table document (id serial primary key, body text);
insert into document (body) select noise(n, 300) from generate_series(1, 5) n;
select lo_from_bytea(70001, 'large object');

create table place (id serial primary key, tags int[], spot point, code text, height int);
create index place_tags on place using gin (tags);
create index place_spot on place using gist (spot);
create index place_code on place using hash (code);
create index place_height on place using brin (height) with (pages_per_range = 1);
create function add_places(first int, total int) returns void begin atomic
  insert into place (tags, spot, code, height)
  select array[n % 7, n % 11], point(n % 30, n % 17), 'code ' || n % 40, n from generate_series(first, first + total) n;
end;
select add_places(1, 300);

create ${hasUnlogged ? 'unlogged' : ''} table jotting (id serial primary key, body text);
insert into jotting (body) select 'jotting ' || n from generate_series(1, 30) n;
create ${hasUnlogged ? 'unlogged' : ''} table vacant_jotting (n int);

create sequence unused;
create sequence begun;
create sequence cached cache 20;
create ${hasUnlogged && version >= NEWER ? 'unlogged' : ''} sequence fleeting;
select nextval('begun'), nextval('cached'), nextval('fleeting');

create materialized view spending as select account, sum(price) from purchase group by 1 order by 1;
create unique index on spending (account);
create view rich as select * from account where balance > 150;
create type mood as enum ('glad', 'sad');
create schema elsewhere;
create table elsewhere."Odd ""name""" (id serial primary key);

create function deposit(who int) returns int language plpgsql security definer as $$ begin
  update account set balance = balance + 1 where id = who;
  execute format('insert into %I values ($1)', 'ba' || 're') using who;
  begin
    insert into echo values (who); raise division_by_zero;
  exception when division_by_zero then null;
  end;
  return who;
end $$;
create procedure commit_then_roll_back(n int) language plpgsql as $$ begin
  insert into bare values (n); commit; insert into echo values (n); rollback;
end $$;

grant usage on schema elsewhere to ${APP_ROLE};
grant all on all tables in schema public, elsewhere to ${APP_ROLE};
grant all on all sequences in schema public, elsewhere to ${APP_ROLE};
`
