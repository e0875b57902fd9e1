import type { StandIn } from '../stand-ins/stand-in.ts'

/** For the version whose build lacks it. Supabase's guides keep `updated_at` with it, so it has to work. */
export const MODDATETIME: StandIn = {
  script: `
create function moddatetime() returns trigger language plpgsql as $$
declare
  kind regtype := (select atttypid from pg_attribute where attrelid = tg_relid and attname = tg_argv[0]);
begin
  if (tg_when, tg_op, tg_level, tg_nargs) <> ('BEFORE', 'UPDATE', 'ROW', 1) then
    raise internal_error using message = 'moddatetime: must be fired before the UPDATE of a row, with one argument';
  elsif kind is null or kind not in ('timestamp'::regtype, 'timestamptz'::regtype) then
    raise triggered_action_exception using
      message = format('"%s" has no attribute "%s" of type TIMESTAMP or TIMESTAMPTZ', tg_table_name, tg_argv[0]);
  end if;
  return jsonb_populate_record(new, jsonb_build_object(tg_argv[0], now()));
end $$;`,
}
