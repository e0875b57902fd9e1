import { createHmac } from 'node:crypto'
import { createTestDb, type TestDb } from '@mayfly/core'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { groundworkFor } from '../src/index.ts'

const [ANN, BOB] = ['a', 'b'].map((digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`)
const DENIED = { code: '42501' }
const schema = `
  create extension if not exists pg_graphql with schema graphql;
  create extension if not exists pgsodium with schema pgsodium;
  create extension if not exists supabase_vault with schema vault;
  create extension if not exists pgjwt with schema extensions;
  set search_path = ''; create extension pg_tle; reset search_path;
  create extension pg_net with schema extensions;
  create table note (id serial, key uuid default uuid_generate_v4(), owner uuid default auth.uid() references auth.users, body text);
  alter table note enable row level security;
  create policy own on note to authenticated using (owner = (select auth.uid()));
  create policy own on storage.objects to authenticated using ((storage.foldername(name))[1] = auth.uid()::text);
  insert into storage.buckets (id, name) values ('files', 'files');
  insert into auth.users (id, email) values ('${ANN}', 'ann@example.test'), ('${BOB}', 'bob@example.test');
  create table event (id int primary key);
  alter publication supabase_realtime add table event`

let db: TestDb
beforeAll(async () => {
  db = await createTestDb({ preset: 'supabase', schema })
})
afterAll(() => db.close())

const rows = async (text, values?) => (await db.query({ text, values, rowMode: 'array' })).rows

async function as(role, claims, text) {
  const client = await db.pool.connect()
  try {
    await client.query(`begin; set local role ${role}`)
    await client.query("select set_config('request.jwt.claims', $1, true)", [JSON.stringify({ role, ...claims })])
    return (await client.query({ text, rowMode: 'array' })).rows
  } finally {
    await client.query('commit')
    client.release()
  }
}
const asUser = (sub, text) => as('authenticated', { sub }, text)

test('policies tell users apart, and the service role passes them', async () => {
  await asUser(ANN, "insert into note (body) values ('mine')")
  expect(await asUser(ANN, 'select body from note')).toEqual([['mine']])
  expect(await asUser(BOB, 'select body from note')).toEqual([])
  expect(await as('anon', {}, 'select body from note')).toEqual([])
  expect(await as('service_role', {}, 'select owner from note')).toEqual([[ANN]])
  await expect(asUser(BOB, `insert into note (owner) values ('${ANN}')`)).rejects.toMatchObject(DENIED)
})

test('a table without row security is open to everyone, and the platform’s own are not', async () => {
  expect(await as('anon', {}, 'delete from event')).toEqual([])
  for (const role of ['anon', 'authenticated', 'service_role'])
    await expect(as(role, {}, 'select from auth.users')).rejects.toMatchObject(DENIED)
  await expect(asUser(ANN, 'select from vault.decrypted_secrets')).rejects.toMatchObject(DENIED)
  expect(await asUser(ANN, 'select from storage.buckets')).toEqual([])
})

test('the helpers read the claims, in either form, and nothing once the transaction is over', async () => {
  const helpers = "select auth.uid(), auth.role(), auth.email(), auth.jwt() ->> 'aal'"
  expect(await as('authenticated', { sub: ANN, email: 'e', aal: 'aal2' }, helpers)).toEqual([
    [ANN, 'authenticated', 'e', 'aal2'],
  ])
  expect(await rows(helpers)).toEqual([[null, null, null, null]])
  const [, { rows: older }] = await db.query(`set local request.jwt.claim.sub = '${BOB}'; select auth.uid()`)
  expect(older).toEqual([{ uid: BOB }])
})

test('storage is governed by policies on paths', async () => {
  const upload = `insert into storage.objects (bucket_id, name) values ('files', '${ANN}/x/a.tar.gz')`
  await expect(asUser(BOB, upload)).rejects.toMatchObject(DENIED)
  await asUser(ANN, upload)
  const parts = 'storage.foldername(name), storage.filename(name), storage.extension(name)'
  expect(await asUser(BOB, `delete from storage.objects returning ${parts}`)).toEqual([])
  expect(await asUser(ANN, `delete from storage.objects returning ${parts}`)).toEqual([[[ANN, 'x'], 'a.tar.gz', 'gz']])
  expect(await rows(`select ${parts} from (values ('plain'), ('')) names (name)`)).toEqual([
    [[], 'plain', 'plain'],
    [null, null, null],
  ])
  const direct = 'set local storage.allow_delete_query = false; delete from storage.objects'
  await expect(db.query(direct)).rejects.toThrow(/Storage API/)
})

test('a trigger on sign-up runs with the rights and the path of the auth service', async () => {
  await using own = await createTestDb({ preset: 'supabase', schema, user: 'supabase_auth_admin' })
  await own.query('insert into users (id) values (gen_random_uuid())')
  await expect(own.query('select from public.note')).rejects.toMatchObject(DENIED)
})

test('broadcasts and webhooks are recorded', async () => {
  await db.query(`
    create function announce() returns trigger language plpgsql security definer as $$ begin
      perform realtime.broadcast_changes('room', tg_op, tg_op, tg_table_name, tg_table_schema, new, old); return null;
    end $$;
    create trigger announce after insert on event for each row execute function announce();
    create trigger hook after insert on event for each row
      execute function supabase_functions.http_request('https://example.test/hook', 'POST', '{}', '{}', '500')`)
  await as('anon', {}, 'insert into event values (1)')
  const change = { table: 'event', schema: 'public', record: { id: 1 }, old_record: null }
  expect(await rows('select topic, payload from realtime.messages')).toMatchObject([['room', change]])
  expect(await rows("select url, convert_from(body, 'UTF8')::json from net.http_request_queue")).toEqual([
    ['https://example.test/hook', { type: 'INSERT', ...change }],
  ])
  expect(await as('service_role', {}, 'select hook_name from supabase_functions.hooks')).toEqual([['hook']])
  await as('anon', {}, "select realtime.send('{}', 'refused', 'room')")
  expect(await rows('select event from realtime.messages')).toEqual([['INSERT']])
})

test('the vault gives back its secrets', async () => {
  const [[id]] = await rows("select vault.create_secret('first', 'key')")
  await rows("select vault.update_secret($1, 'sécond')", [id])
  await rows("select vault.update_secret($1, new_name := 'renamed')", [id])
  const read = 'select name, decrypted_secret, secret = decrypted_secret from vault.decrypted_secrets'
  expect(await as('service_role', {}, read)).toEqual([['renamed', 'sécond', false]])
})

test('a secret that was written directly cannot be read, and keeps no other from being read', async () => {
  await rows("select vault.create_secret('sound', 'made'), vault.create_secret('old', 'overwritten')")
  await rows(`insert into vault.secrets (name, secret) values ('short', 'abcd'), ('text', 'sk_live!');
    insert into vault.secrets (name, secret) select 'copied', secret from vault.secrets where name = 'made';
    update vault.secrets set secret = repeat('abcd', 20) where name = 'overwritten'`)
  const read = (name) => rows('select decrypted_secret from vault.decrypted_secrets where name = $1', [name])
  await expect(read('short')).rejects.toMatchObject({
    code: '22000',
    message: expect.stringMatching(/invalid message/),
  })
  await expect(read('text')).rejects.toThrow(/base64/)
  for (const name of ['copied', 'overwritten']) await expect(read(name)).rejects.toThrow(/invalid ciphertext/)
  const repair = "select vault.update_secret(id, 'new') from vault.secrets where name = 'copied'"
  await expect(rows(repair)).rejects.toThrow(/invalid ciphertext/)
  expect(await read('made')).toEqual([['sound']])
  await rows('delete from vault.secrets')
})

test.each([
  'confirmation_token',
  'recovery_token',
  'email_change_token_current',
  'email_change_token_new',
  'reauthentication_token',
])('two users may share a %s only if it is empty or of digits', async (column) => {
  const share = (token) => rows(`update auth.users set ${column} = $1 returning ${column}`, [token])
  await expect(share('abc')).rejects.toMatchObject({ code: '23505', constraint: `${column}_idx` })
  for (const token of ['123456', '']) expect(await share(token)).toEqual([[token], [token]])
})

test.each([
  ['one_time_tokens_user_id_token_type_key', 'auth.one_time_tokens', `'${ANN}', 'recovery_token', n, ''`],
  ['mfa_factors_user_friendly_name_unique', 'auth.mfa_factors', `'${ANN}', 'app', 'totp', 'verified', now(), now()`],
  ['sso_providers_resource_id_idx', 'auth.sso_providers', "(array['a', 'A'])[n]"],
])('%s refuses a second row', (constraint, table, values) =>
  expect(
    rows(`insert into ${table} select gen_random_uuid(), ${values} from generate_series(1, 2) n`),
  ).rejects.toMatchObject({
    code: '23505',
    constraint,
  }),
)

test('a seed may name what a dump of today’s platform does', async () => {
  await db.query(`
    insert into storage.buckets (id, name, type, versioning_status) values ('dumped', 'dumped', 'STANDARD', 'DISABLED');
    insert into storage.objects (bucket_id, name, metadata, archived_at, is_delete_marker, is_versioned)
      values ('dumped', 'a', '{"size": 7}', null, false, false);
    insert into storage.buckets_analytics (name) values ('events');
    insert into storage.buckets_vectors (id) values ('embeddings');
    insert into auth.webauthn_credentials (user_id, credential_id, public_key) values ('${ANN}', 'a', 'b');
    insert into auth.oauth_clients (id, registration_type, redirect_uris, grant_types, token_endpoint_auth_method)
      values ('${BOB}', 'manual', '', '', 'none');
    insert into auth.oauth_consents (id, user_id, client_id, scopes) values ('${ANN}', '${ANN}', '${BOB}', 'email')`)
  expect(await rows("select * from storage.get_size_by_bucket() where bucket_id = 'dumped'")).toEqual([['7', 'dumped']])
  await expect(rows("update storage.buckets set versioning_status = 'ENABLED'")).rejects.toMatchObject({
    code: '23514',
  })
  await expect(rows("insert into storage.buckets values ('long', repeat('x', 101))")).rejects.toThrow(/too long/)
  await expect(asUser(ANN, 'select from auth.oauth_consents')).rejects.toMatchObject(DENIED)
})

test('bytes can be broadcast, and subscriptions read', async () => {
  await as('service_role', {}, "select realtime.send_binary('ab', 'bytes', 'room')")
  expect(await rows("delete from realtime.messages where event = 'bytes' returning payload, binary_payload")).toEqual([
    [null, Buffer.from('ab')],
  ])
  await rows(
    `insert into realtime.subscription (subscription_id, entity, claims) values ('${ANN}', 'event', '{"role": "anon"}')`,
  )
  expect(await as('anon', {}, 'select entity, claims_role from realtime.subscription')).toEqual([['event', 'anon']])
  await expect(as('anon', {}, 'delete from realtime.subscription')).rejects.toMatchObject(DENIED)
})

test('pg_net works without CREATE EXTENSION, with a warning unless webhooks are on', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  const warning = [expect.stringMatching(/3F000.*create extension/), { code: 'MAYFLY_EXTENSION_NOT_CREATED' }]
  const request = "select net.http_post('https://example.test/')"
  const warnings = () => warn.mock.calls.splice(0)

  const schema = `create function ping() returns bigint language sql as $$ ${request} $$; create table t ()`
  await using own = await createTestDb({ preset: 'supabase', schema })
  expect(warnings()).toEqual([warning])
  for (const mend of [
    'create extension pg_net',
    "create trigger hook after insert on t execute function supabase_functions.http_request('https://example.test/', 'GET')",
  ]) {
    await own.query(`begin; ${mend}; select ping(); rollback`)
    expect(warnings()).toEqual([])
  }
  await own.query('set local role anon; select ping(), ping()')
  expect(warnings()).toEqual([warning])
  expect((await own.query('select from net.http_request_queue')).rowCount).toBe(2)

  await using _ = await createTestDb({ preset: 'supabase', schema: request })
  expect(warnings()).toEqual([warning])
})

test('tokens are signed and verified', async () => {
  const payload = JSON.stringify({ sub: 'é'.repeat(70) })
  const signed = ['{"alg":"HS256","typ":"JWT"}', payload]
    .map((part) => Buffer.from(part).toString('base64url'))
    .join('.')
  const token = `${signed}.${createHmac('sha256', 'secret').update(signed).digest('base64url')}`
  expect(await rows("select sign($1::json, 'secret')", [payload])).toEqual([[token]])
  const verdicts = `select (verify($1, 'secret')).valid, (verify($1, 'other')).valid,
    (verify(sign('{"exp": 1}', 'secret'), 'secret')).valid`
  expect(await rows(verdicts, [token])).toEqual([[true, false, false]])
})

test('what only the real extension could answer fails', async () => {
  await db.query(
    "create extension pg_jsonschema; create table doc (body jsonb check (jsonb_matches_schema('{}', body)))",
  )
  await expect(db.query("insert into doc values ('1')")).rejects.toThrow(/only a stand-in/)
})

test('the user’s settings win, and a snapshot is not given the preset twice', async () => {
  expect(await rows('show search_path')).toEqual([['"$user", public, extensions']])
  const from = await db.snapshot()
  await using copy = await createTestDb({ from, preset: 'supabase', settings: { SEARCH_PATH: 'auth' } })
  expect((await copy.query('select count(*)::int from users')).rows).toEqual([{ count: 2 }])
})

test('on a shared server it needs no files, gives no role power, and refuses roles that would mislead', async () => {
  const sql = groundworkFor('supabase', []).sql({ available: [], shared: true })
  await using plain = await createTestDb({ schema: 'create role service_role' })
  await expect(plain.query(sql)).rejects.toThrow('ALTER ROLE service_role BYPASSRLS')
  await plain.query(
    `alter role service_role bypassrls; ${sql}; select vault.create_secret('x'), net.http_get('http://x')`,
  )
  const powerful = await plain.query('select rolname from pg_roles where rolsuper or rolcreaterole or rolreplication')
  expect(powerful.rows).toEqual([{ rolname: 'postgres' }])
})
