import { createHmac } from 'node:crypto'
import { createTestDb, type TestDb } from '@mayfly/core'
import { afterAll, beforeAll, expect, test } from 'vitest'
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
  await plain.query(`alter role service_role bypassrls; ${sql}; select vault.create_secret('x'), net.http_get('x')`)
  const powerful = await plain.query('select rolname from pg_roles where rolsuper or rolcreaterole or rolreplication')
  expect(powerful.rows).toEqual([{ rolname: 'postgres' }])
})
