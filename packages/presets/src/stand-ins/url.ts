/** pg_net hands each URL to libcurl, which refuses a bad one at once and tidies the rest. */

const SCHEMES =
  '(https?|ftps?|sftp|scp|tftp|file|dict|gophers?|imaps?|ldaps?|mqtt|pop3s?|rtsp|smbs?|smtps?|telnet|wss?)'
const MAX_PORT = 65_535
/** What no host's name may hold, as the inside of a bracket expression. */
const NOT_IN_HOST = String.raw`][/:#?!@{}\\$''"^\x60*<>=;,+&()`

const PROBLEM = String.raw`
create function net._url_problem(url text, scheme text, slashes text, host text, port text)
returns text language sql immutable as $$
  select case
    when scheme is null then 'Bad scheme'
    when url ~ '[\x01-\x20\x7f]' then 'Malformed input to a URL function'
    when scheme !~ '^${SCHEMES}$' then 'Unsupported URL scheme'
    when scheme = 'file' and slashes <> '' then null
    when length(slashes) not between 1 and 3 then 'Unsupported number of slashes following scheme'
    when host ~ '^\[' and host !~* '^\[[0-9a-f.]*:[0-9a-f:.]+(%[^]]+)?\]$' then 'Bad IPv6 address'
    when case when port ~ '^:\d+$' then substr(port, 2)::numeric > ${MAX_PORT} else port not in ('', ':') end
      then 'Port number was not a decimal number between 0 and ${MAX_PORT}'
    when host = '' then 'No host part in the URL'
    when host !~ '^\[' and host ~* '[${NOT_IN_HOST}]|%([01][0-9a-f]|20)' then 'Bad hostname'
  end
$$;`

const PATH = `
create function net._without_dots(path text) returns text language plpgsql immutable as $$
declare
  kept text[] := '{}';
  segment text;
begin
  foreach segment in array string_to_array(substr(path, 2), '/') loop
    if segment = '..' then kept := kept[:cardinality(kept) - 1];
    elsif segment <> '.' then kept := kept || segment; end if;
  end loop;
  if segment in ('.', '..') then kept := kept || ''::text; end if;
  return '/' || array_to_string(kept, '/');
end $$;`

const WITH_PARAMETERS = String.raw`
create function net._encode_url_with_params_array(url text, params_array text[])
returns text language plpgsql immutable strict as $$
declare
  parts text[] := regexp_match(url, '^([A-Za-z][A-Za-z0-9+.-]*):(/*)([^/?#]*)([^?#]*)\??([^#]*)#?(.*)$');
  authority text[] := regexp_match(parts[3], '^([^@]*@)?(\[[^]]*\]|[^:]*)(.*)$');
  scheme text := lower(parts[1] collate "C");
  problem text := net._url_problem(url, scheme, parts[2], authority[2], authority[3]);
  added text := nullif(array_to_string(params_array, '&'), '');
  query text := parts[5] || coalesce(case when parts[5] ~ '[^&]$' then '&' else '' end || added, '');
begin
  if problem is not null then
    raise internal_error using message = format('invalid URL "%s": %s', url, problem),
      hint = 'Give a whole URL, such as https://example.com/path, with no spaces or placeholders.';
  end if;
  if scheme = 'file' then return url; end if;
  return concat(scheme, '://', authority[1], authority[2], ':' || nullif(substr(authority[3], 2), '')::numeric,
    net._without_dots(parts[4]), '?' || nullif(query, ''), '#' || nullif(parts[6], ''));
end $$;`

export const URLS: string = PROBLEM + PATH + WITH_PARAMETERS
