/** The tables of `auth` for OAuth and passkeys, which a dumped seed may name. The platform has no row security on them. */

const STAMPS = 'created_at timestamptz not null default now(), updated_at timestamptz not null default now()'
const USER = 'references auth.users on delete cascade'
const OF_CLIENT = 'client_id uuid not null references auth.oauth_clients on delete cascade'
const Length = { challenge: 128, code: 255, name: 1024, url: 2048, state: 4096 } as const

/** A column of text with a limit, whose constraint has the platform's name. */
const limited = (table: string, column: string, length: number): string =>
  `${column} text constraint ${table}_${column}_length check (char_length(${column}) <= ${length})`
const ofClient = limited.bind(null, 'oauth_clients')
const ofAuthorization = limited.bind(null, 'oauth_authorizations')
const ofProvider = limited.bind(null, 'custom_oauth_providers')
const endpoint = (column: string): string =>
  `${ofProvider(column, Length.url)} constraint custom_oauth_providers_${column}_https check (${column} like 'https://%')`

const OAUTH_SERVER = `
create type auth.oauth_registration_type as enum ('dynamic', 'manual');
create type auth.oauth_client_type as enum ('public', 'confidential');
create type auth.oauth_response_type as enum ('code');
create type auth.oauth_authorization_status as enum ('pending', 'approved', 'denied', 'expired');

create table auth.oauth_clients (
  id uuid primary key, client_secret_hash text, registration_type auth.oauth_registration_type not null,
  redirect_uris text not null, grant_types text not null, ${ofClient('client_name', Length.name)},
  ${ofClient('client_uri', Length.url)}, ${ofClient('logo_uri', Length.url)}, ${STAMPS}, deleted_at timestamptz,
  client_type auth.oauth_client_type not null default 'confidential',
  token_endpoint_auth_method text not null
    check (token_endpoint_auth_method in ('client_secret_basic', 'client_secret_post', 'none'))
);
alter table auth.sessions add foreign key (oauth_client_id) references auth.oauth_clients on delete cascade;

create table auth.oauth_authorizations (
  id uuid primary key, authorization_id text not null unique, ${OF_CLIENT}, user_id uuid ${USER},
  ${ofAuthorization('redirect_uri', Length.url)} not null, ${ofAuthorization('scope', Length.state)} not null,
  ${ofAuthorization('state', Length.state)}, ${ofAuthorization('resource', Length.url)},
  ${ofAuthorization('code_challenge', Length.challenge)}, code_challenge_method auth.code_challenge_method,
  response_type auth.oauth_response_type not null default 'code',
  status auth.oauth_authorization_status not null default 'pending',
  ${ofAuthorization('authorization_code', Length.code)} unique, created_at timestamptz not null default now(),
  expires_at timestamptz not null default now() + interval '3 minutes', approved_at timestamptz,
  ${ofAuthorization('nonce', Length.code)},
  constraint oauth_authorizations_expires_at_future check (expires_at > created_at)
);

create table auth.oauth_consents (
  id uuid primary key, user_id uuid not null ${USER}, ${OF_CLIENT},
  ${limited('oauth_consents', 'scopes', Length.url)} not null, granted_at timestamptz not null default now(),
  revoked_at timestamptz,
  constraint oauth_consents_user_client_unique unique (user_id, client_id),
  constraint oauth_consents_scopes_not_empty check (trim(scopes) <> ''),
  constraint oauth_consents_revoked_after_granted check (revoked_at >= granted_at)
);`

const OAUTH_CLIENT = `
create table auth.oauth_client_states (
  id uuid primary key, provider_type text not null, code_verifier text, created_at timestamptz not null
);

create table auth.custom_oauth_providers (
  id uuid primary key default gen_random_uuid(), provider_type text not null check (provider_type in ('oauth2', 'oidc')),
  identifier text not null unique, name text not null, client_id text not null, client_secret text not null,
  acceptable_client_ids text[] not null default '{}', scopes text[] not null default '{}',
  pkce_enabled boolean not null default true, attribute_mapping jsonb not null default '{}',
  authorization_params jsonb not null default '{}', enabled boolean not null default true,
  email_optional boolean not null default false, issuer text, ${ofProvider('discovery_url', Length.url)},
  skip_nonce_check boolean not null default false, cached_discovery jsonb, discovery_cached_at timestamptz,
  ${['authorization_url', 'token_url', 'userinfo_url', 'jwks_uri'].map(endpoint).join(', ')}, ${STAMPS},
  custom_claims_allowlist text[] not null default '{}',
  constraint custom_oauth_providers_identifier_format check (identifier ~ '^[a-z0-9][a-z0-9:-]{0,48}[a-z0-9]$'),
  constraint custom_oauth_providers_name_length check (char_length(name) between 1 and 100),
  constraint custom_oauth_providers_client_id_length check (char_length(client_id) between 1 and 512),
  constraint custom_oauth_providers_issuer_length check (char_length(issuer) between 1 and ${Length.url}),
  constraint custom_oauth_providers_oauth2_requires_endpoints
    check (provider_type <> 'oauth2' or num_nulls(authorization_url, token_url, userinfo_url) = 0),
  constraint custom_oauth_providers_oidc_requires_issuer check (provider_type <> 'oidc' or issuer is not null),
  constraint custom_oauth_providers_oidc_issuer_https check (provider_type <> 'oidc' or issuer like 'https://%'),
  constraint custom_oauth_providers_oidc_discovery_url_https
    check (provider_type <> 'oidc' or discovery_url like 'https://%')
);`

const PASSKEYS = `
create table auth.webauthn_credentials (
  id uuid primary key default gen_random_uuid(), user_id uuid not null ${USER}, credential_id bytea not null unique,
  public_key bytea not null, attestation_type text not null default '', aaguid uuid,
  sign_count bigint not null default 0, transports jsonb not null default '[]',
  backup_eligible boolean not null default false, backed_up boolean not null default false,
  friendly_name text not null default '', ${STAMPS}, last_used_at timestamptz
);

create table auth.webauthn_challenges (
  id uuid primary key default gen_random_uuid(), user_id uuid ${USER},
  challenge_type text not null check (challenge_type in ('signup', 'registration', 'authentication')),
  session_data jsonb not null, created_at timestamptz not null default now(), expires_at timestamptz not null
);`

export const AUTH_PROVIDERS: string = OAUTH_SERVER + OAUTH_CLIENT + PASSKEYS
