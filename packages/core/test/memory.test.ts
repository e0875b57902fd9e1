import { expect, test } from 'vitest'
import { connect, open, value } from './support/clients.ts'

test.each(['maintenance_work_mem', 'work_mem', 'logical_decoding_work_mem', 'gin_pending_list_limit'])(
  '%s takes 2 GB and more',
  async (name) => {
    const client = await connect(await open())
    for (const size of ['2GB', '4GB', '64MB']) {
      await client.query(`set ${name} = '${size}'`)
      expect(await value(client, `show ${name}`)).toBe(size)
      const sum = await value(
        client,
        `begin; create table t as select n, array[n] a from generate_series(1, 1000) n;
      create index on t (n); create index on t using gin (a) with (gin_pending_list_limit = 4194304);
      select sum(n)::int from (select n from t join t u using (n) order by n desc) s`,
      )
      expect(sum).toBe(500500)
      await client.query('rollback')
    }
  },
)

test('a small work_mem is still in force', async () => {
  const plan = await value(
    await open(),
    "set work_mem = '64kB'; explain (analyze, format json) select n from generate_series(1, 20000) n order by n desc",
  )
  expect(plan[0].Plan['Sort Space Type']).toBe('Disk')
})

test.each([
  ['one text', "select octet_length(repeat(repeat('x', 1000000), 150))", 150_000_000],
  [
    'many small texts',
    "select count(x)::int from (select repeat(repeat('x', 1000), 50 + n % 2) x from generate_series(1, 3000) n order by n desc) s",
    3000,
  ],
])('idle connections hold none of the memory for %s', async (_, query, expected) => {
  const db = await open()
  // Together, these took more than there is.
  for (let count = 0; count < 15; count++) {
    const client = await connect(db)
    expect(await value(client, `set work_mem = '1GB'; ${query}`)).toBe(expected)
  }
})
