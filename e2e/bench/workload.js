// Plain JavaScript, so that the programs and test suites which the benchmark generates can import it too.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'

export const TABLES = 30
const INSERTS = 5
const Application = { tables: 100, transactions: 6 }

function chainOfTables(length) {
  return Array.from({ length }, (_, n) => {
    const parent = n > 0 ? `references t${n - 1} (id)` : ''
    return `create table t${n} (id serial primary key, name text not null unique, at timestamptz default now(), parent int ${parent});`
  }).join('\n')
}

export const SCHEMA = chainOfTables(TABLES)
export const APPLICATION_SCHEMA = chainOfTables(Application.tables)

/** The body of "one test". It fails if an earlier test's rows are there. */
export async function oneTest(db) {
  for (let n = 0; n < INSERTS; n++) await db.query('insert into t0 (name) values ($1)', [`name ${n}`])
  const { rows } = await db.query('select t0.name from t0 left join t1 on t1.parent = t0.id')
  assert.equal(rows.length, INSERTS)
}

/** Inserts a row with a name of its own, so that it needs no clean table. */
export async function insertRow(knex, table, parent) {
  const [row] = await knex(table).insert({ name: randomUUID(), parent }).returning(['id', 'name'])
  return row
}

/** A test of the application suite. `root` is the row of `t0` that its file's `beforeAll` inserted. */
export async function applicationTest(knex, root, isCleaned) {
  const rows = [root]
  for (let n = 1; n <= Application.transactions; n++) {
    await knex.transaction(async (transaction) => {
      const { id } = rows[n - 1]
      rows.push(await insertRow(transaction, `t${n}`, id))
      assert.equal(
        await transaction(`t${n - 1}`)
          .where({ id })
          .update({ at: knex.fn.now() }),
        1,
      )
    })
    // After an earlier test's row, this one would have a later id or would break the primary key.
    if (isCleaned) assert.equal(rows[n].id, 1)
  }
  const parentOf = (n) =>
    knex(`t${n} as child`)
      .join(`t${n - 1} as parent`, 'parent.id', 'child.parent')
      .where('child.id', rows[n].id)
      .first('parent.id', 'parent.name')
  const parents = rows.slice(1, -1)
  assert.deepEqual(await Promise.all(parents.map((_, index) => parentOf(index + 2))), parents)
}

/** Runs `use` on a copy of the native database `template`, as a suite on template databases does. */
export async function withNativeCopy(pg, admin, template, strategy, use) {
  const name = `copy_${process.pid}`
  await admin.query(`create database ${name} template ${template} strategy ${strategy}`)
  const { host, port, user, password } = admin
  const client = new pg.Client({ host, port, user, password, database: name })
  await client.connect()
  await use(client)
  await client.end()
  await admin.query(`drop database ${name}`)
}
