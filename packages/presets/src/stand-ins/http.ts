import { percentEncoded, refusing, type StandIn } from './stand-in.ts'

const TYPES = String.raw`
create domain http_method as text;
create domain content_type as text check (value ~ '^\S+/\S+');
create type http_header as (field varchar, value varchar);
create type http_request as (
  method http_method, uri varchar, headers http_header[], content_type varchar, content varchar
);
create type http_response as (status integer, content_type varchar, headers http_header[], content varchar);`

const HELPERS = `
create function http_header(field varchar, value varchar) returns http_header language sql as 'select $1, $2';

create function http_headers(variadic args text[]) returns http_header[] language plpgsql immutable strict as $$
begin
  if cardinality(args) % 2 = 1 then raise 'Arguments must be provided in key-value pairs'; end if;
  return array(select @extschema@.http_header(args[n], args[n + 1]) from generate_series(1, cardinality(args), 2) n);
end $$;

create function text_to_bytea(data text) returns bytea language sql immutable strict
as $$ select convert_to(data, 'UTF8') $$;
create function bytea_to_text(data bytea) returns text language sql immutable strict
as $$ select convert_from(data, 'UTF8') $$;

create function urlencode(string bytea) returns text language sql immutable strict
as $$ select replace(${percentEncoded('string', '[A-Za-z0-9._~ -]')}, ' ', '+') $$;
create function urlencode(string varchar) returns text language sql immutable strict
as $$ select @extschema@.urlencode(convert_to(string, 'UTF8')) $$;
create function urlencode(data jsonb) returns text language sql immutable strict as $$
  select string_agg(
    @extschema@.urlencode(key::varchar) || '=' || @extschema@.urlencode(coalesce(value, '')::varchar), '&')
  from jsonb_each_text(data)
$$;

-- Options of requests that are never made.
create function http_set_curlopt(curlopt varchar, value varchar) returns boolean language sql as 'select true';
create function http_reset_curlopt() returns boolean language sql as 'select true';
create function http_list_curlopt() returns table (curlopt text, value text) language sql
as 'select null::text, null::text where false';`

const WITH_CONTENT = 'uri varchar, content varchar, content_type varchar'
const REQUESTS = [
  'http(request http_request)',
  ...['get', 'head', 'delete'].map((method) => `http_${method}(uri varchar)`),
  ...['get', 'post'].map((method) => `http_${method}(uri varchar, data jsonb)`),
  ...['post', 'put', 'patch', 'delete'].map((method) => `http_${method}(${WITH_CONTENT})`),
]

/** Its callers wait for the response, and no made-up one would be right, so each request fails. */
export const HTTP: StandIn = {
  version: '1.7',
  script: TYPES + HELPERS + REQUESTS.map((signature) => refusing('http', signature, 'http_response')).join(''),
}
