import type { StandIn } from '../stand-ins/stand-in.ts'

/** Those of SHA-256, and of the real cipher's tag. */
const TAG_BYTES = 32
const CIPHER_ARGUMENTS = `message bytea, additional bytea, key_id bigint, context bytea default 'pgsodium',
  nonce bytea default null`

/**
 * Secrets are not encrypted, but follow a digest that ties them to their row. So, as with the real one, code that reads
 * `secret` gets no secret, and a row that was written directly cannot be decrypted.
 */
const CIPHER = `
create function vault._crypto_aead_det_noncegen() returns bytea language sql
as $$ select uuid_send(gen_random_uuid()) $$;

create function vault._crypto_aead_det_encrypt(${CIPHER_ARGUMENTS}) returns bytea language sql immutable
as $$ select sha256(coalesce(additional, '') || coalesce(nonce, '') || message) || message $$;

create function vault._crypto_aead_det_decrypt(${CIPHER_ARGUMENTS}) returns bytea
language plpgsql immutable security definer set search_path = '' as $$
declare
  plain bytea := substr(message, ${TAG_BYTES} + 1);
begin
  if message = vault._crypto_aead_det_encrypt(plain, additional, key_id, context, nonce) then return plain; end if;
  raise data_exception using
    message = 'pgsodium_crypto_aead_det_decrypt_by_id: invalid '
      || case when length(message) < ${TAG_BYTES} then 'message' else 'ciphertext' end,
    hint = 'Write secrets with vault.create_secret() and vault.update_secret(), not into vault.secrets itself.';
end $$;`

const sealed = (text: string): string =>
  `encode(vault._crypto_aead_det_encrypt(convert_to(${text}, 'UTF8'), convert_to(id::text, 'UTF8'), 0, nonce => nonce), 'base64')`

const SECRETS = `
create table vault.secrets (
  id uuid primary key default gen_random_uuid(), name text, description text not null default '', secret text not null,
  key_id uuid, nonce bytea default vault._crypto_aead_det_noncegen(),
  created_at timestamptz not null default now(), updated_at timestamptz not null default now()
);
create unique index secrets_name_idx on vault.secrets (name) where name is not null;

create view vault.decrypted_secrets as
select id, name, description, secret,
  convert_from(
    vault._crypto_aead_det_decrypt(decode(secret, 'base64'), convert_to(id::text, 'UTF8'), 0, nonce => nonce), 'UTF8'
  ) as decrypted_secret,
  key_id, nonce, created_at, updated_at
from vault.secrets;

create function vault.create_secret(
  new_secret text, new_name text default null, new_description text default '', new_key_id uuid default null
) returns uuid language sql security definer set search_path = '' as $$
  insert into vault.secrets (id, nonce, secret, name, description)
  select id, nonce, ${sealed('new_secret')}, new_name, new_description
  from gen_random_uuid() id, vault._crypto_aead_det_noncegen() nonce
  returning id
$$;

create function vault.update_secret(
  secret_id uuid, new_secret text default null, new_name text default null, new_description text default null,
  new_key_id uuid default null
) returns void language sql security definer set search_path = '' as $$
  -- The real one cannot change a secret that it cannot read.
  select decrypted_secret from vault.decrypted_secrets where id = secret_id;
  update vault.secrets
  set secret = coalesce(${sealed('new_secret')}, secret), name = coalesce(new_name, name),
    description = coalesce(new_description, description), updated_at = now()
  where id = secret_id
$$;

revoke all on function vault._crypto_aead_det_noncegen, vault._crypto_aead_det_encrypt, vault._crypto_aead_det_decrypt,
  vault.create_secret, vault.update_secret from public;
grant execute on function vault._crypto_aead_det_decrypt, vault.create_secret, vault.update_secret to service_role;
grant select, delete on vault.secrets, vault.decrypted_secrets to service_role;`

export const VAULT: StandIn = { version: '0.3.1', schema: 'vault', script: CIPHER + SECRETS }
