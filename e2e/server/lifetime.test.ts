import { expect, test } from 'vitest'
import { until, useNative, WAIT_FOR_INPUT } from './support.ts'

const server = useNative()
const TEMPLATE = /^mayfly_template_[0-9a-f]{32}$/
const apartFromTemplates = async () => (await server.databases()).filter((name) => !TEMPLATE.test(name))
const untilNoRuns = () =>
  until(async () => (await server.sql("select 1 from pg_locks where locktype = 'advisory'")).length === 0)

async function killed(script) {
  const { child, lines, ended } = server.start(`${script}; console.log('ready'); ${WAIT_FOR_INPUT}`)
  await until(() => lines.includes('ready'))
  child.kill('SIGKILL')
  await ended
}

test('of eight processes that race for a template, one builds; killed midway, it is followed by one more', async () => {
  const racers = Array.from({ length: 8 }, () =>
    server.start(`
      console.log('started')
      async function migrate(db) {
        await db.query('create table first_half as select ' + process.pid + ' as builder')
        console.log('building')
        ${WAIT_FOR_INPUT}
        await db.query('create table second_half as table first_half')
      }
      await withTestDb({ migrations: { fingerprint: () => 'race', migrate } }, async (db) => {
        const { rows } = await db.query('select builder from first_half natural join second_half')
        console.log('built by ' + rows.map(({ builder }) => builder))
      })`),
  )
  const builders = () => racers.filter(({ lines }) => lines.includes('building'))
  const users =
    "select count(distinct pid)::int from pg_locks where locktype = 'advisory' and classid = x'6d617902'::int"
  await until(async () => builders().length > 0 && (await server.sql(users))[0] === 8)
  expect(builders()).toHaveLength(1)
  expect(await server.sql("select datname from pg_database where datistemplate and datname ~ '^mayfly'")).toEqual([])

  const [victim] = builders()
  victim.child.kill('SIGKILL')
  const survivors = racers.filter((racer) => racer !== victim)
  for (const { child } of survivors) child.stdin.end()
  expect(await Promise.all(survivors.map(({ ended }) => ended))).toEqual(Array(7).fill(0))
  const heirs = builders().filter((racer) => racer !== victim)
  expect(heirs).toHaveLength(1)
  for (const { lines } of survivors) expect(lines.at(-1)).toBe(`built by ${heirs[0].child.pid}`)

  await server.mayfly('prune')
  expect(await server.databases()).toEqual([expect.stringMatching(TEMPLATE)])
  expect(await server.sql("select datistemplate, datallowconn from pg_database where datname ~ '^mayfly'")).toEqual([
    true,
    false,
  ])
})

test.each([
  ['main', ''],
  ['main', 'process.exit()'],
  ['worker', ''],
])('on the %s thread, a script that closes nothing leaves only templates: %s', async (thread, ending) => {
  const outcome = await server.script(`
    process.exitCode = 7
    const options = { thread: '${thread}', schema: 'create table t ()', seed: (db) => db.query('table t') }
    await withTestDb(options, (db) => db.query('table t'))
    const db = await createTestDb(options)
    await db.query("comment on database " + db.name + " is 'mine now'")
    await db.reset(await db.snapshot())
    await db.query("comment on database " + db.name + " is 'mine again'")
    await (await db.pool.connect()).query('begin; lock t')
    ${ending}`)
  expect(outcome).toEqual({ status: 7, stdout: '', stderr: '' })
  expect(await apartFromTemplates()).toEqual([])
})

test("prune drops a dead process's databases and old templates, but no live run's and no look-alike", async () => {
  const before = await server.databases()
  const live = server.start(`
    const db = await createTestDb({ name: 'alive', schema: 'create table alive ()' })
    const snapshot = await db.query('table alive').then(() => db.snapshot())
    console.log('ready'); ${WAIT_FOR_INPUT}
    await db.reset(snapshot); await db.reset(); await db.query('table alive')`)
  await until(() => live.lines.includes('ready'))
  const ofLive = (await server.databases()).filter((name) => !before.includes(name))
  await killed("await createTestDb({ name: 'dead' }); await createTestDb({ name: 'adopted', locale: 'C' })")
  await until(async () => (await server.mayfly('prune', '--dry-run')).stdout.includes('"dead"'))

  const [mark] = await server.sql(
    "select shobj_description(oid, 'pg_database') from pg_database where datname = 'dead'",
  )
  const lookAlikes = ['mayfly_', 'mayfly_template_', 'mayfly_ready_'].map((prefix) => prefix + 'a'.repeat(32))
  for (const name of lookAlikes) await server.sql(`create database ${name}`)
  await server.sql(`comment on database ${lookAlikes[0]} is '${mark}'`)
  await server.sql(`alter database ${lookAlikes[1]} is_template true`)
  await server.sql(`comment on database ${lookAlikes[2]} is 'mayflydb:{'`)
  await server.sql('alter database adopted rename to renamed')
  const all = await server.databases()

  expect(await server.mayfly('prune', '--dry-run')).toEqual({
    status: 0,
    stdout: 'Would drop "dead": left by a dead process\nWould drop 1 database.\n',
    stderr: '',
  })
  expect(await server.databases()).toEqual(all)
  expect((await server.mayfly('prune')).stdout).toBe('Dropped "dead": left by a dead process\nDropped 1 database.\n')
  expect((await server.mayfly('prune', '--older-than', '0')).stdout).toContain('an old template')
  expect((await server.databases()).sort()).toEqual([...ofLive, ...lookAlikes, 'renamed'].sort())

  live.child.stdin.end()
  expect(await live.ended).toBe(0)
  await server.sql(`alter database ${lookAlikes[1]} is_template false`)
  for (const name of [...lookAlikes, 'renamed']) await server.sql(`drop database ${name}`)
})

test('prune knows a copy by its mark, under the name that earlier versions gave it', async () => {
  const name = `mayfly_spare_${'a'.repeat(32)}`
  await server.sql(`create database ${name}`)
  await server.sql(`comment on database ${name} is 'mayflydb:${JSON.stringify({ kind: 'run', run: 1, name })}'`)
  expect((await server.mayfly('prune')).stdout).toContain(`Dropped "${name}": left by a dead process`)
})

test('the next run clears up after a killed one, and takes over its names', async () => {
  await killed("await createTestDb(); await (await createTestDb({ name: 'app' })).query('create table old ()')")
  await untilNoRuns()
  const { stdout } = await server.script(`
    const db = await createTestDb({ name: 'app' })
    console.log(JSON.stringify((await db.query("select current_database() as name, to_regclass('old') as old")).rows))`)
  expect(JSON.parse(stdout)).toEqual([{ name: 'app', old: null }])
  expect(await apartFromTemplates()).toEqual([])
})

test('two live processes that use one name each get a database of their own', async () => {
  const script = `
    import pg from 'mayflydb/pg'
    const pool = new pg.Pool('mayfly://both')
    await pool.query('create table mine ()')
    console.log('ready'); ${WAIT_FOR_INPUT}
    await pool.query('table mine')`
  const both = [server.start(script), server.start(script)]
  await until(() => both.every(({ lines }) => lines.includes('ready')))
  for (const { child } of both) child.stdin.end()
  expect(await Promise.all(both.map(({ ended }) => ended))).toEqual([0, 0])
  expect(await apartFromTemplates()).toEqual([])
})

test('MAYFLY_KEEP leaves a copy that prune leaves alone, and prints its URL without the password', async () => {
  const { stderr } = await server.script(
    `await withTestDb({ thread: 'worker' }, async (db) => {
      await db.query('create table t as select 42 as n')
      throw new Error('failed')
    }).catch(() => {})`,
    { MAYFLY_KEEP: '1' },
  )
  const [, name] = /psql 'postgres:\/\/postgres@127.0.0.1:\d+\/(\w+)'/.exec(stderr)
  await server.mayfly('prune', '--older-than', '0')
  expect(await server.sql('table t', name)).toEqual([42])

  await server.sql(`comment on database ${name} is 'mayflydb:${JSON.stringify({ kind: 'kept', until: 1, name })}'`)
  expect((await server.mayfly('prune')).stdout).toContain('its time is up')
  expect(await server.databases()).toEqual([])
})
