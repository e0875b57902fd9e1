/** The preset on every version, from the built package. Its behaviour in full is tested beside its source. */
import { createTestDb } from 'mayflydb'
import { expect, test } from 'vitest'

const USER = 'aaaaaaaa-0000-4000-8000-000000000000'
const schema = `
  create extension pg_cron with schema pg_catalog;
  create extension http with schema extensions;
  create extension if not exists pgjwt with schema extensions;
  create table note (id uuid default uuid_generate_v4(), owner uuid);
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
  expect((await db.query('select from cron.job, net.http_request_queue')).rowCount).toBe(1)
})
