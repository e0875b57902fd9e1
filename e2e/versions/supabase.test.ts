/** The preset on every version, from the built package. Its behaviour in full is tested beside its source. */
import { createRequire } from 'node:module'
import { expect, onTestFinished, test } from 'vitest'
import { startNativePostgres } from '../support/native-postgres.ts'

const { createTestDb } = createRequire(import.meta.url)('../../dist/index.cjs')

const USER = 'aaaaaaaa-0000-4000-8000-000000000000'
const schema = `
  create extension pg_cron with schema pg_catalog;
  create extension if not exists pg_stat_statements with schema extensions;
  create extension pg_net with schema extensions;
  create extension http with schema extensions;
  create extension if not exists pgjwt with schema extensions;
  create table note (id uuid default uuid_generate_v4(), owner uuid, changed timestamptz);
  create extension moddatetime with schema extensions;
  create trigger stamp before update on note for each row execute function moddatetime(changed);
  alter table note enable row level security;
  create policy own on note using (owner = auth.uid());
  insert into note (owner) values ('${USER}'), (gen_random_uuid());
  select cron.schedule('@daily', 'select 1'), net.http_get('https://example.test'), vault.create_secret('a'), sign('{}', 'b')`

test.each([14, 15, 16, 17, 18, 19])('policies and stand-ins work on PostgreSQL %i', async (postgres) => {
  await using db = await createTestDb({ postgres, preset: 'supabase', schema })
  const owners = async (role) => {
    const results = await db.query(
      `set local role ${role}; set local request.jwt.claims = '{"sub": "${USER}"}'; select owner from note`,
    )
    return results[2].rows
  }
  expect(await owners('authenticated')).toEqual([{ owner: USER }])
  expect(await owners('service_role')).toHaveLength(2)
  const stamps = await db.query('update note set id = id returning changed = now() as stamped')
  expect(stamps.rows).toEqual([{ stamped: true }, { stamped: true }])
  expect((await db.query('select from cron.job, net.http_request_queue')).rowCount).toBe(1)
})

test('an existing server gets the preset without stand-ins, and refuses one that is named', async () => {
  const { url: server, stop } = await startNativePostgres()
  onTestFinished(stop)
  await using db = await createTestDb({ server, preset: 'supabase', standIns: ['citext'] })
  const { rows } = await db.query(`select uuid_nil(), auth.uid(), net.http_get('https://example.test')::int as id,
    (select rolsuper from pg_roles where rolname = 'supabase_admin')`)
  expect(rows).toEqual([{ uuid_nil: '00000000-0000-0000-0000-000000000000', uid: null, id: 1, rolsuper: false }])
  await expect(createTestDb({ server, preset: 'supabase', standIns: ['pg_cron'] })).rejects.toMatchObject({
    code: 'MAYFLY_SERVER_UNSUPPORTED',
    message: expect.stringContaining('lacks pg_cron'),
  })
})
