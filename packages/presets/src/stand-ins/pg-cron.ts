import type { StandIn } from './stand-in.ts'

const TABLES = `
create schema cron;
create sequence cron.jobid_seq;
create sequence cron.runid_seq;

create table cron.job (
  jobid bigint primary key default nextval('cron.jobid_seq'),
  schedule text not null,
  command text not null,
  nodename text not null default 'localhost',
  nodeport integer not null default current_setting('port')::integer,
  database text not null default current_database(),
  username text not null default current_user,
  active boolean not null default true,
  jobname text,
  constraint jobname_username_uniq unique (jobname, username)
);

create table cron.job_run_details (
  jobid bigint, runid bigint primary key default nextval('cron.runid_seq'), job_pid integer, database text,
  username text, command text, status text, return_message text, start_time timestamptz, end_time timestamptz
);

-- The functions run as their caller, whose name they record. Only a grant of the schema lets a role in.
grant select, insert, update, delete on cron.job to public;
grant select, delete on cron.job_run_details to public;
grant usage, select on cron.jobid_seq to public;
alter table cron.job enable row level security;
alter table cron.job_run_details enable row level security;
create policy cron_job_policy on cron.job using (username = current_user);
create policy cron_job_run_details_policy on cron.job_run_details using (username = current_user);`

/** A schedule that the real extension would refuse must fail the test too. */
const SCHEDULES = String.raw`
create function cron._field_is_valid(field text, low integer, high integer, names text[] default '{}')
returns boolean language sql immutable as $$
  select coalesce(bool_and(
    item ~ '^(\w+|(\*|\w+-\w+)(/0*[1-9]\d*)?)$' and not exists (
      select from regexp_split_to_table(split_part(item, '/', 1), '-') bound
      where case when bound ~ '^\d+$' then bound::numeric not between low and high
        else bound <> '*' and lower(bound) <> all (names) end)), false)
  from unnest(string_to_array(field, ',')) item
$$;

create function cron._checked(schedule text) returns text language plpgsql strict as $$
declare
  fields text[] := regexp_split_to_array(btrim(schedule, E' \t\n'), '\s+');
begin
  if schedule ~* '^\s*0*([1-9]|[1-5]\d)\s*seconds?\s*$'
    or fields[1] ~ '^@(reboot|restart|yearly|annually|monthly|weekly|daily|midnight|hourly)$'
    or cron._field_is_valid(fields[1], 0, 59)
      and cron._field_is_valid(fields[2], 0, 23)
      and (fields[3] = '$' or cron._field_is_valid(fields[3], 1, 31))
      and cron._field_is_valid(fields[4], 1, 12, '{jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec}')
      and cron._field_is_valid(fields[5], 0, 7, '{sun,mon,tue,wed,thu,fri,sat}')
  then
    return schedule;
  end if;
  raise invalid_parameter_value using message = 'invalid schedule: ' || schedule,
    hint = 'Give five fields, such as 30 2 * * 1, or from 1 to 59 seconds, such as 10 seconds.';
end $$;`

const FUNCTIONS = `
create function cron._record(text, text, text, text, text, boolean) returns bigint language sql as $$
  insert into cron.job (jobname, schedule, command, database, username, active)
  values ($1, cron._checked($2), $3, $4, coalesce($5, current_user), $6)
  on conflict (jobname, username)
  do update set schedule = excluded.schedule, command = excluded.command, database = excluded.database
  returning jobid
$$;

create function cron.schedule(schedule text, command text) returns bigint language sql strict
as $$ select cron._record(null, $1, $2, current_database(), null, true) $$;

create function cron.schedule(job_name text, schedule text, command text) returns bigint language sql
as $$ select cron._record($1, $2, $3, current_database(), null, true) $$;

create function cron.schedule_in_database(
  job_name text, schedule text, command text, database text, username text default null, active boolean default true
) returns bigint language sql as $$ select cron._record($1, $2, $3, $4, $5, $6) $$;

create function cron.alter_job(
  job_id bigint, schedule text default null, command text default null, database text default null,
  username text default null, active boolean default null
) returns void language plpgsql as $$
begin
  if num_nonnulls($2, $3, $4, $5, $6) = 0 then raise internal_error using message = 'no updates specified'; end if;
  update cron.job j
  set schedule = coalesce(cron._checked($2), j.schedule), command = coalesce($3, j.command),
    database = coalesce($4, j.database), username = coalesce($5, j.username), active = coalesce($6, j.active)
  where j.jobid = job_id;
  if not found then
    raise internal_error using message = format('Job %s does not exist or you don''t own it', job_id);
  end if;
end $$;

create function cron.unschedule(job_id bigint) returns boolean language plpgsql strict as $$
begin
  delete from cron.job where jobid = job_id;
  if found then return true; end if;
  raise internal_error using message = format('could not find valid entry for job %s', job_id);
end $$;

create function cron.unschedule(job_name text) returns boolean language plpgsql strict as $$
begin
  delete from cron.job where jobname = job_name and username = current_user;
  if found then return true; end if;
  raise internal_error using message = format('could not find valid entry for job ''%s''', job_name);
end $$;

-- Dumps grant on it.
create function cron.job_cache_invalidate() returns trigger language plpgsql as $$ begin return null; end $$;

revoke all on function cron.alter_job, cron.schedule_in_database from public;`

/** Records jobs in `cron.job`, and runs none. */
export const PG_CRON: StandIn = { version: '1.6', script: TABLES + SCHEDULES + FUNCTIONS }
