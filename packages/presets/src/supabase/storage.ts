import { API_ROLES, ownedBy } from './roles.ts'

const STAMPS = 'created_at timestamptz default now(), updated_at timestamptz default now()'

const TABLES = `
create type storage.buckettype as enum ('STANDARD', 'ANALYTICS', 'VECTOR');

create table storage.buckets (
  id text primary key, name text not null, owner uuid, ${STAMPS}, public boolean default false,
  avif_autodetection boolean default false, file_size_limit bigint, allowed_mime_types text[], owner_id text,
  type storage.buckettype not null default 'STANDARD'
);
create unique index bname on storage.buckets (name);

create table storage.objects (
  id uuid primary key default gen_random_uuid(),
  bucket_id text constraint "objects_bucketId_fkey" references storage.buckets, name text, owner uuid, ${STAMPS},
  last_accessed_at timestamptz default now(), metadata jsonb,
  path_tokens text[] generated always as (string_to_array(name, '/')) stored,
  version text, owner_id text, user_metadata jsonb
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

create function storage.protect_delete() returns trigger language plpgsql as $$
begin
  if current_setting('storage.allow_delete_query', true) = 'true' then return null; end if;
  raise insufficient_privilege using
    message = 'Direct deletion from storage tables is not allowed. Use the Storage API instead.';
end $$;
create trigger protect_buckets_delete before delete on storage.buckets execute function storage.protect_delete();
create trigger protect_objects_delete before delete on storage.objects execute function storage.protect_delete();`

/** The API's roles have every right on buckets and objects, so policies alone decide. */
export const STORAGE: string = TABLES + FOR_POLICIES + TRIGGERS + ownedBy('supabase_storage_admin', 'storage')
