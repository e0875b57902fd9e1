import { Pool } from 'pg'

const pool = new Pool({ connectionString: process.env.DATABASE_URL })

test.concurrent.each([0.1, 0.3])('no reset interrupts a concurrent test of %d seconds', async (seconds) => {
  const { rowCount } = await pool.query("insert into note select 'slept' from pg_sleep($1)", [seconds])
  expect(rowCount).toBe(1)
})
