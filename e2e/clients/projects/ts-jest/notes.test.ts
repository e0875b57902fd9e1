import { fileDb } from 'mayflydb/jest'
import { Pool } from 'pg'

const pool = new Pool({ connectionString: process.env.DATABASE_URL })

test.each([1, 2])('test %i starts from the global set-up', async () => {
  await pool.query("insert into note values ('test')")
  expect(fileDb()).toHaveRunQueries(1)
  expect((await pool.query('table note')).rows).toEqual([{ body: 'global' }, { body: 'test' }])
})
