import { API_ROLES, ownedBy } from './roles.ts'

const WITH_ID = "case when payload ? 'id' then payload else jsonb_set(payload, '{id}', to_jsonb(message_id)) end"

/** A broadcast that a policy refuses does not fail the statement that caused it. */
function sender(name: string, type: string, column: string, content: string): string {
  return `
create function realtime.${name}(payload ${type}, event text, topic text, private boolean default true)
returns void language plpgsql as $$
declare
  message_id uuid := gen_random_uuid();
begin
  perform set_config('realtime.topic', topic, true);
  insert into realtime.messages (id, extension, ${column}, event, topic, private)
  values (message_id, 'broadcast', ${content}, event, topic, private);
exception when others then
  raise warning 'The broadcast was not sent: %', sqlerrm;
end $$;`
}

/** Broadcasts stay in `realtime.messages`, where a test can read them. */
const BROADCASTS = `
create publication supabase_realtime;

create table realtime.messages (
  topic text not null, extension text not null, payload jsonb, event text, private boolean default false,
  updated_at timestamp not null default now(), inserted_at timestamp not null default now(),
  id uuid default gen_random_uuid(), binary_payload bytea, primary key (id, inserted_at),
  constraint messages_payload_exclusive check (num_nonnulls(payload, binary_payload) < 2)
);
alter table realtime.messages enable row level security;
grant select, insert, update on realtime.messages to ${API_ROLES};

create function realtime.topic() returns text language sql stable
as $$ select nullif(current_setting('realtime.topic', true), '') $$;

${sender('send', 'jsonb', 'payload', WITH_ID)}
${sender('send_binary', 'bytea', 'binary_payload', 'payload')}

create function realtime.broadcast_changes(
  topic_name text, event_name text, operation text, table_name text, table_schema text, new record, old record,
  level text default 'ROW'
) returns void language plpgsql as $$
begin
  if level = 'STATEMENT' or operation not in ('INSERT', 'UPDATE', 'DELETE') then
    raise 'Only the INSERT, UPDATE or DELETE of a row can be broadcast, not % for each %', operation, level;
  end if;
  perform realtime.send(
    jsonb_build_object('operation', operation, 'schema', table_schema, 'table', table_name, 'record', new, 'old_record', old),
    event_name, topic_name);
end $$;`

/** Only the Realtime server writes these, but projects read them. */
const SUBSCRIPTIONS = `
create type realtime.action as enum ('INSERT', 'UPDATE', 'DELETE', 'TRUNCATE', 'ERROR');
create type realtime.equality_op as enum (
  'eq', 'neq', 'lt', 'lte', 'gt', 'gte', 'in', 'like', 'ilike', 'is', 'match', 'imatch', 'isdistinct'
);
create type realtime.user_defined_filter as (column_name text, op realtime.equality_op, value text, negate boolean);

create function realtime.to_regrole(role_name text) returns regrole language sql immutable as 'select $1::regrole';

create table realtime.subscription (
  id bigint generated always as identity constraint pk_subscription primary key, subscription_id uuid not null,
  entity regclass not null, filters realtime.user_defined_filter[] not null default '{}', claims jsonb not null,
  claims_role regrole not null generated always as (realtime.to_regrole(claims ->> 'role')) stored,
  created_at timestamp not null default (now() at time zone 'utc'),
  action_filter text default '*' check (action_filter in ('*', 'INSERT', 'UPDATE', 'DELETE')), selected_columns text[]
);
create unique index subscription_subscription_id_entity_filters_action_filter_selec
on realtime.subscription (subscription_id, entity, filters, action_filter, coalesce(selected_columns, '{}'));
grant select on realtime.subscription to ${API_ROLES};

create table realtime.schema_migrations (version bigint primary key, inserted_at timestamp(0));`

export const REALTIME: string = BROADCASTS + SUBSCRIPTIONS + ownedBy('supabase_realtime_admin', 'realtime')
