import { AUTH_PROVIDERS } from './auth-providers.ts'
import { ownedBy, rowSecurityIn } from './roles.ts'

const STAMPS = 'created_at timestamptz, updated_at timestamptz'
const REQUIRED_STAMPS = 'created_at timestamptz not null, updated_at timestamptz not null'
const OF_USER = 'user_id uuid not null references auth.users on delete cascade'
const MAX_SCOPES_LENGTH = 4096

const notEmpty = (column: string): string => `constraint "${column} not empty" check (${column} <> '')`

/** Two users may have the same short code of digits, or the empty text that seeds give. */
const UNIQUE_TOKENS = [
  'confirmation_token',
  'recovery_token',
  'email_change_token_current',
  'email_change_token_new',
  'reauthentication_token',
]
  .map((column) => `create unique index ${column}_idx on auth.users (${column}) where ${column} !~ '^[0-9 ]*$';`)
  .join('\n')

/** The columns keep the platform's order, since seeds insert without naming them. */
const USERS = `
create table auth.users (
  instance_id uuid, id uuid primary key, aud varchar(255), role varchar(255), email varchar(255),
  encrypted_password varchar(255), email_confirmed_at timestamptz, invited_at timestamptz,
  confirmation_token varchar(255), confirmation_sent_at timestamptz,
  recovery_token varchar(255), recovery_sent_at timestamptz,
  email_change_token_new varchar(255), email_change varchar(255), email_change_sent_at timestamptz,
  last_sign_in_at timestamptz, raw_app_meta_data jsonb, raw_user_meta_data jsonb, is_super_admin boolean, ${STAMPS},
  phone text unique, phone_confirmed_at timestamptz,
  phone_change text default '', phone_change_token varchar(255) default '', phone_change_sent_at timestamptz,
  confirmed_at timestamptz generated always as (least(email_confirmed_at, phone_confirmed_at)) stored,
  email_change_token_current varchar(255) default '',
  email_change_confirm_status smallint default 0 check (email_change_confirm_status between 0 and 2),
  banned_until timestamptz, reauthentication_token varchar(255) default '', reauthentication_sent_at timestamptz,
  is_sso_user boolean not null default false, deleted_at timestamptz, is_anonymous boolean not null default false
);
create unique index users_email_partial_key on auth.users (email) where is_sso_user = false;
${UNIQUE_TOKENS}

create table auth.identities (
  provider_id text not null, ${OF_USER}, identity_data jsonb not null, provider text not null,
  last_sign_in_at timestamptz, ${STAMPS}, email text generated always as (lower(identity_data ->> 'email')) stored,
  id uuid primary key default gen_random_uuid(),
  constraint identities_provider_id_provider_unique unique (provider_id, provider)
);`

const SESSIONS = `
create type auth.aal_level as enum ('aal1', 'aal2', 'aal3');
create type auth.code_challenge_method as enum ('s256', 'plain');
create type auth.one_time_token_type as enum (
  'confirmation_token', 'reauthentication_token', 'recovery_token', 'email_change_token_new',
  'email_change_token_current', 'phone_change_token'
);

create table auth.sessions (
  id uuid primary key, ${OF_USER}, ${STAMPS}, factor_id uuid, aal auth.aal_level, not_after timestamptz,
  refreshed_at timestamp, user_agent text, ip inet, tag text, oauth_client_id uuid, refresh_token_hmac_key text,
  refresh_token_counter bigint,
  scopes text constraint sessions_scopes_length check (char_length(scopes) <= ${MAX_SCOPES_LENGTH})
);

create table auth.refresh_tokens (
  instance_id uuid, id bigserial primary key, token varchar(255) constraint refresh_tokens_token_unique unique,
  user_id varchar(255), revoked boolean, ${STAMPS},
  parent varchar(255), session_id uuid references auth.sessions on delete cascade
);

create table auth.one_time_tokens (
  id uuid primary key, ${OF_USER}, token_type auth.one_time_token_type not null,
  token_hash text not null check (token_hash <> ''), relates_to text not null,
  created_at timestamp not null default now(), updated_at timestamp not null default now(), unique (user_id, token_type)
);

create table auth.flow_state (
  id uuid primary key, user_id uuid, auth_code text, code_challenge_method auth.code_challenge_method,
  code_challenge text, provider_type text not null, provider_access_token text, provider_refresh_token text, ${STAMPS},
  authentication_method text not null, auth_code_issued_at timestamptz, invite_token text, referrer text,
  oauth_client_state_id uuid, linking_target_id uuid, email_optional boolean not null default false
);

create table auth.audit_log_entries (
  instance_id uuid, id uuid primary key, payload json, created_at timestamptz, ip_address varchar(64) not null default ''
);

create table auth.instances (id uuid primary key, uuid uuid, raw_base_config text, ${STAMPS});
create table auth.schema_migrations (version varchar(255) primary key);`

const SECOND_FACTORS = `
create type auth.factor_type as enum ('totp', 'webauthn', 'phone');
create type auth.factor_status as enum ('unverified', 'verified');

create table auth.mfa_factors (
  id uuid primary key, ${OF_USER}, friendly_name text, factor_type auth.factor_type not null,
  status auth.factor_status not null, ${REQUIRED_STAMPS}, secret text, phone text,
  last_challenged_at timestamptz unique, web_authn_credential jsonb, web_authn_aaguid uuid,
  last_webauthn_challenge_data jsonb
);
create unique index mfa_factors_user_friendly_name_unique on auth.mfa_factors (friendly_name, user_id)
where trim(friendly_name) <> '';
create unique index unique_phone_factor_per_user on auth.mfa_factors (user_id, phone);

create table auth.mfa_challenges (
  id uuid primary key,
  factor_id uuid not null constraint mfa_challenges_auth_factor_id_fkey references auth.mfa_factors on delete cascade,
  created_at timestamptz not null, verified_at timestamptz, ip_address inet not null, otp_code text,
  web_authn_session_data jsonb
);

create table auth.mfa_amr_claims (
  session_id uuid not null references auth.sessions on delete cascade, ${REQUIRED_STAMPS},
  authentication_method text not null, id uuid constraint amr_id_pk primary key,
  constraint mfa_amr_claims_session_id_authentication_method_pkey unique (session_id, authentication_method)
);`

const OF_PROVIDER = 'sso_provider_id uuid not null references auth.sso_providers on delete cascade'
const SINGLE_SIGN_ON = `
create table auth.sso_providers (id uuid primary key, resource_id text, ${STAMPS}, disabled boolean);
create unique index sso_providers_resource_id_idx on auth.sso_providers (lower(resource_id));

create table auth.sso_domains (
  id uuid primary key, ${OF_PROVIDER}, domain text not null, ${STAMPS}, ${notEmpty('domain')}
);
create unique index sso_domains_domain_idx on auth.sso_domains (lower(domain));

create table auth.saml_providers (
  id uuid primary key, ${OF_PROVIDER}, entity_id text not null unique, metadata_xml text not null, metadata_url text,
  attribute_mapping jsonb, ${STAMPS}, name_id_format text, ${notEmpty('entity_id')}, ${notEmpty('metadata_xml')}
);

create table auth.saml_relay_states (
  id uuid primary key, ${OF_PROVIDER}, request_id text not null, for_email text, redirect_to text, ${STAMPS},
  flow_state_id uuid references auth.flow_state on delete cascade, ${notEmpty('request_id')}
);`

/** A setting that was made in an earlier transaction reads as empty, not as null. */
const setting = (name: string): string => `nullif(current_setting('${name}', true), '')`

/** Older gateways give each claim a setting of its own, which wins. */
function claim(name: string, key: string, type: string): string {
  return `
create function auth.${name}() returns ${type} language sql stable
as $$ select coalesce(${setting(`request.jwt.claim.${key}`)}, ${setting('request.jwt.claims')}::jsonb ->> '${key}')::${type} $$;`
}

const TOKEN = `
create function auth.jwt() returns jsonb language sql stable
as $$ select coalesce(${setting('request.jwt.claim')}, ${setting('request.jwt.claims')})::jsonb $$;`

/** The API's roles may call the functions, and read none of the tables. */
export const AUTH: string = [
  USERS,
  SESSIONS,
  SECOND_FACTORS,
  SINGLE_SIGN_ON,
  rowSecurityIn('auth'),
  AUTH_PROVIDERS,
  TOKEN,
  claim('uid', 'sub', 'uuid'),
  claim('role', 'role', 'text'),
  claim('email', 'email', 'text'),
  ownedBy('supabase_auth_admin', 'auth'),
].join('')
