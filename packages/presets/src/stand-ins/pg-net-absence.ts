/**
 * The Supabase preset has the schema `net` from the start, as the local stack does. A hosted project gets it only from
 * CREATE EXTENSION, or when webhooks are turned on, which a webhook's trigger shows.
 */

/** Mayfly passes on a warning whose detail is one of its codes. A server with no such extension leaves no remedy. */
export const WARN_IF_ABSENT = `
  if not exists (select from pg_catalog.pg_extension where extname = 'pg_net') and not exists (
    select from pg_catalog.pg_trigger t
      join pg_catalog.pg_proc p on p.oid = t.tgfoid join pg_catalog.pg_namespace n on n.oid = p.pronamespace
    where n.nspname = 'supabase_functions' and p.proname = 'http_request'
  ) then
    if exists (select from pg_catalog.pg_available_extensions where name = 'pg_net') then
      raise warning using detail = 'MAYFLY_EXTENSION_NOT_CREATED', message =
        'This project uses pg_net without CREATE EXTENSION. On a hosted Supabase project, that fails with 3F000, '
        'schema "net" does not exist, unless pg_net or webhooks were turned on in the dashboard. '
        'Add to a migration: create extension if not exists pg_net with schema extensions';
    end if;
  end if;`

const CALL = String.raw`'\mnet"?\s*\.\s*"?http_(get|post|delete)"?\s*\('`

/** Finds the calls that no migration has run: in functions, and in jobs. */
export const WARN_OF_CALLS = `
do $$
declare
  is_called boolean := exists (
    select from pg_catalog.pg_proc p
      join pg_catalog.pg_namespace n on n.oid = p.pronamespace join pg_catalog.pg_language l on l.oid = p.prolang
    where l.lanname in ('sql', 'plpgsql') and n.nspname not in ('net', 'supabase_functions') and p.prosrc ~* ${CALL});
begin
  if not is_called and pg_catalog.to_regclass('cron.job') is not null then
    is_called := exists (select from cron.job where command ~* ${CALL});
  end if;
  if is_called then ${WARN_IF_ABSENT} end if;
end $$`
