/** A schedule that the real extension would refuse must fail the test too, and one that it takes must load. */

const MAX_BYTES = 999

/** pg_cron reads a field as far as it makes sense, and passes over the rest: `1#2` is `1`. A step may not exceed `high`. */
const FIELD = String.raw`
create function cron._field_is_valid(field text, low integer, high integer, names text[] default '{}')
returns boolean language plpgsql immutable as $$
declare
  item text[] := regexp_match(field, '^(?:\*|([A-Za-z0-9]*)(?:-([A-Za-z0-9]*))?)(?:/([A-Za-z0-9]*))?(,?)(.*)$');
  step text := item[3];
  bound text;
begin
  foreach bound in array array_remove(item[1:2], null) loop
    if (case when bound ~ '^\d+$' then bound::numeric not between low and high
      else lower(bound collate "C") <> all (names) end) then return false; end if;
  end loop;
  if step is not null then
    if step !~ '^\d+$' or item[1] is not null and item[2] is null then return false; end if;
    if step::numeric not between 1 and high then return false; end if;
  end if;
  return field is not null and (item[4] = '' or cron._field_is_valid(item[5], low, high, names));
end $$;`

/** Only the first line that is no comment counts, and only five fields of that. */
const WHOLE = String.raw`
create function cron._checked(schedule text) returns text language plpgsql strict as $$
declare
  line text := split_part(regexp_replace(schedule, '^([ \t]*(#[^\n]*)?\n)*[ \t]*', ''), chr(10), 1);
  fields text[] := regexp_split_to_array(line, '[ \t]+');
begin
  if schedule ~* '^\s*\+?0*([1-9]|[1-5]\d)\s*second(s\s*)?$' then return schedule; end if;
  if octet_length(schedule) <= ${MAX_BYTES} and (
    fields[1] ~ '^@(reboot|restart|yearly|annually|monthly|weekly|daily|midnight|hourly)$'
    or cardinality(fields) >= 5
      and cron._field_is_valid(fields[1], 0, 59)
      and cron._field_is_valid(fields[2], 0, 23)
      and (fields[3] = '$' or cron._field_is_valid(fields[3], 1, 31))
      and cron._field_is_valid(fields[4], 1, 12, '{jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec}')
      and cron._field_is_valid(fields[5], 0, 7, '{sun,mon,tue,wed,thu,fri,sat}'))
  then
    return schedule;
  end if;
  raise invalid_parameter_value using message = 'invalid schedule: ' || schedule,
    hint = 'Give five fields, such as 30 2 * * 1, or from 1 to 59 seconds, such as 10 seconds. '
      'A step may not exceed the highest value of its field: every hour is 0 * * * *.';
end $$;`

export const SCHEDULES: string = FIELD + WHOLE
