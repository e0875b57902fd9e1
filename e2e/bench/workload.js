// Plain JavaScript, so that the programs and test suites which the benchmark generates can import it too.
import assert from 'node:assert/strict'

const TABLES = 30
const INSERTS = 5

export const SCHEMA = Array.from({ length: TABLES }, (_, n) => {
  const parent = n > 0 ? `references t${n - 1} (id)` : ''
  return `create table t${n} (id serial primary key, name text not null unique, at timestamptz default now(), parent int ${parent});`
}).join('\n')

/** The body of "one test". It fails if an earlier test's rows are there. */
export async function oneTest(db) {
  for (let n = 0; n < INSERTS; n++) await db.query('insert into t0 (name) values ($1)', [`name ${n}`])
  const { rows } = await db.query('select t0.name from t0 left join t1 on t1.parent = t0.id')
  assert.equal(rows.length, INSERTS)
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
