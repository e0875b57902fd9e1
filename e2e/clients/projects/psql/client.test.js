import assert from 'node:assert/strict'
import { test } from 'node:test'
import { withTestDb } from 'mayflydb'
import { pgbench, psql } from './recipe.js'

const BARE = ['--quiet', '--tuples-only', '--no-align']
const CLIENTS = 4
const TRANSACTIONS = 25

test('psql runs a script, describes its tables and copies rows out', () =>
  withTestDb(async (db) => {
    await psql(db, '--file=library.sql')
    assert.match(await psql(db, '--command=\\d book'), /FOREIGN KEY \(author\) REFERENCES author\(name\)/)
    assert.equal(await psql(db, ...BARE, '--command=\\copy book to stdout csv'), 'Chéri,Colette\nGigi,Colette\n')
    await assert.rejects(psql(db, '--command=delete from author'), { code: 1, stderr: /violates foreign key/ })
  }))

const migrations = (db) => pgbench(db, '--initialize', '--foreign-keys', '--quiet')

for (const protocol of ['simple', 'extended', 'prepared']) {
  test(`pgbench's clients lose no update of their one branch, in ${protocol} mode`, () =>
    withTestDb({ migrations }, async (db) => {
      await pgbench(db, `--client=${CLIENTS}`, `--transactions=${TRANSACTIONS}`, `--protocol=${protocol}`)
      const { rows } = await db.query(`
        select count(*)::int as transactions,
          sum(delta) = (select sum(bbalance) from pgbench_branches) as branches,
          sum(delta) = (select sum(abalance) from pgbench_accounts) as accounts
        from pgbench_history`)
      assert.deepEqual(rows, [{ transactions: CLIENTS * TRANSACTIONS, branches: true, accounts: true }])
    }))
}
