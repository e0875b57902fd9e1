import type { StandIn } from '../stand-ins/stand-in.ts'

/** Signs and verifies for real, as RFC 7515 lays down, with pgcrypto's HMAC. */
export const PGJWT: StandIn = {
  version: '0.2.0',
  requires: 'pgcrypto',
  script: String.raw`
create function url_encode(data bytea) returns text language sql immutable
as $$ select rtrim(replace(replace(replace(encode(data, 'base64'), E'\n', ''), '+', '-'), '/', '_'), '=') $$;

create function url_decode(data text) returns bytea language sql immutable
as $$ select decode(rpad(translate(data, '_-', '/+'), (length(data) + 3) / 4 * 4, '='), 'base64') $$;

create function algorithm_sign(signables text, secret text, algorithm text) returns text language sql immutable as $$
  select @extschema@.url_encode(
    extensions.hmac(signables, secret, coalesce('sha' || substring(algorithm from '^HS(256|384|512)$'), '')))
$$;

create function sign(payload json, secret text, algorithm text default 'HS256') returns text language sql immutable as $$
  select signed || '.' || @extschema@.algorithm_sign(signed, secret, algorithm)
  from (
    select @extschema@.url_encode(convert_to('{"alg":"' || algorithm || '","typ":"JWT"}', 'UTF8'))
      || '.' || @extschema@.url_encode(convert_to(payload::text, 'UTF8'))
  ) parts (signed)
$$;

create function try_cast_double(inp text) returns double precision language plpgsql immutable as $$
begin
  return inp::double precision;
exception when data_exception then
  return null;
end $$;

create function verify(token text, secret text, algorithm text default 'HS256')
returns table (header json, payload json, valid boolean) language plpgsql stable as $$
declare
  parts text[] := string_to_array(token, '.');
  moment double precision := extract(epoch from now());
begin
  header := convert_from(@extschema@.url_decode(parts[1]), 'UTF8');
  payload := convert_from(@extschema@.url_decode(parts[2]), 'UTF8');
  valid := parts[3] = @extschema@.algorithm_sign(parts[1] || '.' || parts[2], secret, algorithm)
    and moment >= coalesce(@extschema@.try_cast_double(payload ->> 'nbf'), '-infinity')
    and moment < coalesce(@extschema@.try_cast_double(payload ->> 'exp'), 'infinity');
  return next;
end $$;`,
}
