import { SCHEDULES } from './cron-schedule.ts'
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

const FUNCTIONS = `
create function cron._given(name text, value text) returns text language plpgsql as $$
begin
  if value is null then raise internal_error using message = name || ' can not be NULL'; end if;
  return value;
end $$;

create function cron._runner(username text) returns text language plpgsql strict as $$
declare
  may_log_in boolean := (select rolcanlogin from pg_catalog.pg_roles where rolname = username);
begin
  if may_log_in then return username; end if;
  raise internal_error using
    message = format('role "%s" %s', username, case when not may_log_in then 'can not log in' else 'does not exist' end);
end $$;

create function cron._record(text, text, text, text, text, boolean) returns bigint language sql as $$
  insert into cron.job (jobname, schedule, command, database, username, active)
  values ($1, cron._checked(cron._given('schedule', $2)), cron._given('command', $3), coalesce($4, current_database()),
    coalesce(cron._runner($5), current_user), coalesce($6, true))
  on conflict (jobname, username)
  do update set schedule = excluded.schedule, command = excluded.command, database = excluded.database
  returning jobid
$$;

create function cron.schedule(schedule text, command text) returns bigint language sql strict
as $$ select cron._record(null, $1, $2, null, null, null) $$;

create function cron.schedule(job_name text, schedule text, command text) returns bigint language sql
as $$ select cron._record(cron._given('job_name', $1), $2, $3, null, null, null) $$;

create function cron.schedule_in_database(
  job_name text, schedule text, command text, database text, username text default null, active boolean default true
) returns bigint language sql as $$ select cron._record(cron._given('job_name', $1), $2, $3, $4, $5, $6) $$;

create function cron.alter_job(
  job_id bigint, schedule text default null, command text default null, database text default null,
  username text default null, active boolean default null
) returns void language plpgsql as $$
begin
  if num_nonnulls($2, $3, $4, $5, $6) = 0 then raise internal_error using message = 'no updates specified'; end if;
  update cron.job j
  set schedule = coalesce(cron._checked($2), j.schedule), command = coalesce($3, j.command),
    database = coalesce($4, j.database), username = coalesce(cron._runner($5), j.username),
    active = coalesce($6, j.active)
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
