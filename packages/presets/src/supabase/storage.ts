import { API_ROLES, ownedBy, rowSecurityIn } from './roles.ts'

const STAMPS = 'created_at timestamptz default now(), updated_at timestamptz default now()'
const REQUIRED_STAMPS = 'created_at timestamptz not null default now(), updated_at timestamptz not null default now()'
const MAX_BUCKET_NAME = 100

/** The platform has the columns for versions, and as yet lets no bucket turn them on. */
const TABLES = `
create type storage.buckettype as enum ('STANDARD', 'ANALYTICS', 'VECTOR');

create table storage.buckets (
  id text primary key, name text not null, owner uuid, ${STAMPS}, public boolean default false,
  avif_autodetection boolean default false, file_size_limit bigint, allowed_mime_types text[], owner_id text,
  type storage.buckettype not null default 'STANDARD',
  versioning_status text not null default 'DISABLED'
    constraint buckets_versioning_dark_check check (versioning_status = 'DISABLED')
);
create unique index bname on storage.buckets (name);

create table storage.objects (
  id uuid primary key default gen_random_uuid(),
  bucket_id text constraint "objects_bucketId_fkey" references storage.buckets, name text, owner uuid, ${STAMPS},
  last_accessed_at timestamptz default now(), metadata jsonb,
  path_tokens text[] generated always as (string_to_array(name, '/')) stored,
  version text, owner_id text, user_metadata jsonb, archived_at timestamptz,
  is_delete_marker boolean not null default false, is_versioned boolean not null default false
);
create unique index bucketid_objname on storage.objects (bucket_id, name);

grant all on storage.buckets, storage.objects to ${API_ROLES};

create table storage.s3_multipart_uploads (
  id text primary key, in_progress_size bigint not null default 0, upload_signature text not null,
  bucket_id text not null references storage.buckets, key text collate "C" not null, version text not null,
  owner_id text, created_at timestamptz not null default now(), user_metadata jsonb, metadata jsonb
);

create table storage.s3_multipart_uploads_parts (
  id uuid primary key default gen_random_uuid(),
  upload_id text not null references storage.s3_multipart_uploads on delete cascade, size bigint not null default 0,
  part_number integer not null, bucket_id text not null references storage.buckets, key text collate "C" not null,
  etag text not null, owner_id text, version text not null, created_at timestamptz not null default now()
);

grant select on storage.s3_multipart_uploads, storage.s3_multipart_uploads_parts to anon, authenticated;
grant all on storage.s3_multipart_uploads, storage.s3_multipart_uploads_parts to service_role;

create table storage.migrations (
  id integer primary key, name varchar(100) not null unique, hash varchar(40) not null,
  executed_at timestamp default now()
);`

const OF_CATALOG = 'catalog_id uuid not null references storage.buckets_analytics on delete cascade'
const OTHER_BUCKETS = `
create table storage.buckets_analytics (
  name text not null, type storage.buckettype not null default 'ANALYTICS', format text not null default 'ICEBERG',
  ${REQUIRED_STAMPS}, id uuid primary key default gen_random_uuid(), deleted_at timestamptz
);
create unique index buckets_analytics_unique_name_idx on storage.buckets_analytics (name) where deleted_at is null;

create table storage.iceberg_namespaces (
  id uuid primary key default gen_random_uuid(), bucket_name text not null, name text collate "C" not null,
  ${REQUIRED_STAMPS}, metadata jsonb not null default '{}', ${OF_CATALOG}
);
create unique index idx_iceberg_namespaces_bucket_id on storage.iceberg_namespaces (catalog_id, name);

create table storage.iceberg_tables (
  id uuid primary key default gen_random_uuid(),
  namespace_id uuid not null references storage.iceberg_namespaces on delete cascade, bucket_name text not null,
  name text collate "C" not null, location text not null, ${REQUIRED_STAMPS}, remote_table_id text, shard_key text,
  shard_id text, ${OF_CATALOG}
);
create unique index idx_iceberg_tables_location on storage.iceberg_tables (location);
create unique index idx_iceberg_tables_namespace_id on storage.iceberg_tables (catalog_id, namespace_id, name);

create table storage.buckets_vectors (
  id text primary key, type storage.buckettype not null default 'VECTOR', ${REQUIRED_STAMPS}
);

create table storage.vector_indexes (
  id text primary key default gen_random_uuid(), name text collate "C" not null,
  bucket_id text not null references storage.buckets_vectors, data_type text not null, dimension integer not null,
  distance_metric text not null, metadata_configuration jsonb, ${REQUIRED_STAMPS}
);
create unique index vector_indexes_name_bucket_id_idx on storage.vector_indexes (name, bucket_id);

grant all on storage.buckets_analytics to ${API_ROLES};
grant all on storage.iceberg_namespaces, storage.iceberg_tables to service_role;
grant select on storage.iceberg_namespaces, storage.iceberg_tables, storage.buckets_vectors, storage.vector_indexes
to ${API_ROLES};`

const SIZES = `
create function storage.get_size_by_bucket() returns table (size bigint, bucket_id text) language sql stable
as $$ select sum((metadata ->> 'size')::bigint)::bigint, bucket_id from storage.objects group by 2 $$;`

const FOR_POLICIES = String.raw`
create function storage.foldername(name text) returns text[] language sql immutable
as $$ select parts[:cardinality(parts) - 1] from string_to_array(name, '/') parts where name <> '' $$;

create function storage.filename(name text) returns text language sql immutable
as $$ select split_part(nullif(name, ''), '/', -1) $$;

create function storage.extension(name text) returns text language sql immutable
as $$ select split_part(storage.filename(name), '.', -1) $$;

create function storage.operation() returns text language sql stable
as $$ select current_setting('storage.operation', true) $$;

create function storage.allow_any_operation(expected_operations text[]) returns boolean language sql stable as $$
  select exists (
    select from unnest(expected_operations) expected
    where nullif(regexp_replace(expected, '^storage\.', ''), '') = regexp_replace(storage.operation(), '^storage\.', ''))
$$;

create function storage.allow_only_operation(expected_operation text) returns boolean language sql stable
as $$ select storage.allow_any_operation(array[expected_operation]) $$;`

const TRIGGERS = `
create function storage.update_updated_at_column() returns trigger language plpgsql
as $$ begin new.updated_at := now(); return new; end $$;
create trigger update_objects_updated_at before update on storage.objects
for each row execute function storage.update_updated_at_column();

create function storage.enforce_bucket_name_length() returns trigger language plpgsql as $$
begin
  if length(new.name) <= ${MAX_BUCKET_NAME} then return new; end if;
  raise 'bucket name "%" is too long: the limit is ${MAX_BUCKET_NAME} characters', new.name;
end $$;
create trigger enforce_bucket_name_length_trigger before insert or update of name on storage.buckets
for each row when (new.name is not null) execute function storage.enforce_bucket_name_length();

create function storage.protect_delete() returns trigger language plpgsql as $$
begin
  if current_setting('storage.allow_delete_query', true) = 'true' then return null; end if;
  raise insufficient_privilege using
    message = 'Direct deletion from storage tables is not allowed. Use the Storage API instead.';
end $$;
create trigger protect_buckets_delete before delete on storage.buckets execute function storage.protect_delete();
create trigger protect_objects_delete before delete on storage.objects execute function storage.protect_delete();`

/** The API's roles have every right on buckets and objects, so policies alone decide. */
export const STORAGE: string = [
  TABLES,
  OTHER_BUCKETS,
  SIZES,
  FOR_POLICIES,
  TRIGGERS,
  rowSecurityIn('storage'),
  ownedBy('supabase_storage_admin', 'storage'),
].join('')
