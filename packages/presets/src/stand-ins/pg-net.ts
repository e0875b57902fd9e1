import { WARN_IF_ABSENT } from './pg-net-absence.ts'
import { percentEncoded, type StandIn } from './stand-in.ts'
import { URLS } from './url.ts'

const TABLES = `
create schema net;
create domain net.http_method as text check (lower(value) in ('get', 'post', 'delete'));
create type net.request_status as enum ('PENDING', 'SUCCESS', 'ERROR');
create type net.http_response as (status_code integer, headers jsonb, body text);
create type net.http_response_result as (status net.request_status, message text, response net.http_response);

create table net.http_request_queue (
  id bigserial, method net.http_method not null, url text not null, headers jsonb, body bytea,
  timeout_milliseconds integer not null
);

create table net._http_response (
  id bigint, status_code integer, content_type text, headers jsonb, content text, timed_out boolean, error_msg text,
  created timestamptz not null default now()
);

grant usage on schema net to public;
grant all on net.http_request_queue, net._http_response, net.http_request_queue_id_seq to public;`

const REQUESTS = `
create function net._urlencode_string(string varchar) returns text language sql immutable strict
as $$ select ${percentEncoded("convert_to(string, 'UTF8')", '[A-Za-z0-9._~-]')} $$;

create function net._record(text, text, jsonb, jsonb, jsonb, integer) returns bigint language plpgsql as $$
declare
  pairs text[] := array(
    select net._urlencode_string(key) || '=' || net._urlencode_string(value) from jsonb_each_text($3));
  request_id bigint;
begin
  ${WARN_IF_ABSENT}
  insert into net.http_request_queue (method, url, headers, body, timeout_milliseconds)
  values ($1, net._encode_url_with_params_array($2, pairs), $4, convert_to($5::text, 'UTF8'), $6)
  returning id into request_id;
  return request_id;
end $$;

create function net.http_get(
  url text, params jsonb default '{}', headers jsonb default '{}', timeout_milliseconds integer default 5000
) returns bigint language sql
as $$ select net._record('GET', url, params, headers, null, timeout_milliseconds) $$;

create function net.http_delete(
  url text, params jsonb default '{}', headers jsonb default '{}', timeout_milliseconds integer default 5000,
  body jsonb default null
) returns bigint language sql
as $$ select net._record('DELETE', url, params, headers, body, timeout_milliseconds) $$;

create function net.http_post(
  url text, body jsonb default '{}', params jsonb default '{}',
  headers jsonb default '{"Content-Type": "application/json"}', timeout_milliseconds integer default 5000
) returns bigint language plpgsql as $$
declare
  declared text := (select min(value) from jsonb_each_text(headers) where lower(key) = 'content-type');
begin
  if declared <> 'application/json' then raise 'Content-Type header must be "application/json"'; end if;
  if declared is null then headers := headers || jsonb_build_object('Content-Type', 'application/json'); end if;
  return net._record('POST', url, params, headers, body, timeout_milliseconds);
end $$;`

const RESPONSES = `
create function net._http_collect_response(request_id bigint, async boolean default true)
returns net.http_response_result language plpgsql as $$
declare
  answer net._http_response := (select r from net._http_response r where id = request_id limit 1);
begin
  if answer.id is not null and answer.error_msg is null then
    return ('SUCCESS', 'ok', (answer.status_code, answer.headers, answer.content))::net.http_response_result;
  elsif answer.id is not null or async then
    return ('ERROR', coalesce(answer.error_msg, 'request matching request_id not found'), null)::net.http_response_result;
  end if;
  raise feature_not_supported using
    message = format('request %s will never be answered: the extension "pg_net" is only a stand-in in Mayfly', request_id),
    hint = 'Insert its response into net._http_response first.';
end $$;

create function net.http_collect_response(request_id bigint, async boolean default true)
returns net.http_response_result language sql as $$ select net._http_collect_response(request_id, async) $$;

-- There is no worker to manage.
create function net.check_worker_is_up() returns void language sql as '';
create function net.wait_until_running() returns void language sql as '';
create function net.wake() returns void language sql as '';
create function net.worker_restart() returns boolean language sql as 'select true';`

/** Records requests in `net.http_request_queue`, and sends none. */
export const PG_NET: StandIn = { version: '0.20.0', script: TABLES + URLS + REQUESTS + RESPONSES }
