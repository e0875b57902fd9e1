import { API_ROLES, ownedBy } from './roles.ts'

const DEFAULT_TIMEOUT_MS = 1000

/** The trigger function behind database webhooks. Its arguments are the URL, method, headers, parameters and timeout. */
export const WEBHOOKS = `
create table supabase_functions.hooks (
  id bigserial primary key, hook_table_id integer not null, hook_name text not null,
  created_at timestamptz not null default now(), request_id bigint
);

create table supabase_functions.migrations (version text primary key, inserted_at timestamptz not null default now());
insert into supabase_functions.migrations (version) values ('initial'), ('20210809183423_update_grants');

grant all on all tables in schema supabase_functions to ${API_ROLES};
grant all on all sequences in schema supabase_functions to ${API_ROLES};

create function supabase_functions.http_request() returns trigger
language plpgsql security definer set search_path = supabase_functions as $$
declare
  url text := nullif(tg_argv[0], 'null');
  headers jsonb := coalesce(nullif(tg_argv[2], 'null'), '{"Content-Type": "application/json"}');
  params jsonb := coalesce(nullif(tg_argv[3], 'null'), '{}');
  timeout integer := coalesce(nullif(tg_argv[4], 'null')::integer, ${DEFAULT_TIMEOUT_MS});
  change jsonb := jsonb_build_object(
    'type', tg_op, 'schema', tg_table_schema, 'table', tg_table_name, 'record', new, 'old_record', old);
begin
  if url is null or coalesce(tg_argv[1], '') not in ('GET', 'POST') then
    raise 'The webhook "%" needs a URL, and the method GET or POST', tg_name;
  end if;
  insert into supabase_functions.hooks (hook_table_id, hook_name, request_id)
  values (tg_relid, tg_name, case tg_argv[1]
    when 'GET' then net.http_get(url, params, headers, timeout)
    else net.http_post(url, change, params, headers, timeout) end);
  return new;
end $$;
revoke all on function supabase_functions.http_request from public;
grant execute on function supabase_functions.http_request to ${API_ROLES};
${ownedBy('supabase_functions_admin', 'supabase_functions')}`
