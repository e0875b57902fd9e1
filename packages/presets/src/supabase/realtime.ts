import { API_ROLES, ownedBy } from './roles.ts'

/** Broadcasts stay in `realtime.messages`, where a test can read them. */
export const REALTIME = `
create publication supabase_realtime;

create table realtime.messages (
  topic text not null, extension text not null, payload jsonb, event text, private boolean default false,
  updated_at timestamp not null default now(), inserted_at timestamp not null default now(),
  id uuid default gen_random_uuid(), binary_payload bytea, primary key (id, inserted_at)
);
grant select, insert, update on realtime.messages to ${API_ROLES};

create function realtime.topic() returns text language sql stable
as $$ select nullif(current_setting('realtime.topic', true), '') $$;

-- A broadcast that a policy refuses does not fail the statement that caused it.
create function realtime.send(payload jsonb, event text, topic text, private boolean default true)
returns void language plpgsql as $$
declare
  message_id uuid := gen_random_uuid();
begin
  perform set_config('realtime.topic', topic, true);
  insert into realtime.messages (id, extension, payload, event, topic, private)
  values (message_id, 'broadcast', jsonb_build_object('id', message_id) || payload, event, topic, private);
exception when others then
  raise warning 'The broadcast was not sent: %', sqlerrm;
end $$;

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
end $$;
${ownedBy('supabase_realtime_admin', 'realtime')}`
