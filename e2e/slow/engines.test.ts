import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT, run } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const OPTIONS = "{ schema: 'create table built as select clock_timestamp()::text as at' }"

/** The two files wait for each other, so each has its database while the other has too. */
const body = (own, other) => `
  test('runs', async () => {
    fs.writeFileSync('${own}.here', '')
    while (!fs.existsSync('${other}.here')) await new Promise((wake) => setTimeout(wake, 20))
    const portOf = (db) => new URL(db.url).port
    const { at } = (await fileDb().query('table built')).rows[0]
    const fresh = await withTestDb({ schema: 'create table t ()' }, portOf)
    const local = await withTestDb({ thread: 'main' }, portOf)
    const error = await withTestDb({ schema: 'nonsense' }, portOf).catch((error) => error.code)
    fs.writeFileSync('${own}.json', JSON.stringify({ port: portOf(fileDb()), at, fresh, local, error }))
  }, 120000)`

const RUNNERS = [
  {
    name: 'Vitest',
    args: ['vitest/vitest.mjs', 'run'],
    extension: 'mjs',
    head: "import fs from 'node:fs'; import { test } from 'vitest'; import { fileDb, withTestDb } from 'mayflydb/vitest'",
    config: {
      'vitest.config.mjs': `import { mayfly } from 'mayflydb/vitest/plugin'; export default { plugins: [mayfly(${OPTIONS})] }`,
    },
  },
  {
    name: 'Jest',
    args: ['jest/bin/jest.js', '--no-cache'],
    extension: 'js',
    head: "const fs = require('node:fs'); const { fileDb, withTestDb } = require('mayflydb/jest')",
    config: { 'jest.config.js': `module.exports = require('mayflydb/jest-config').withMayfly(${OPTIONS})` },
  },
]

test.each(RUNNERS)(
  'under $name, each worker has an engine with the one template, and withTestDb uses it',
  async ({ args: [program, ...args], extension, head, config }) => {
    const cwd = createProject(undefined, {
      ...config,
      [`a.test.${extension}`]: head + body('a', 'b'),
      [`b.test.${extension}`]: head + body('b', 'a'),
    })
    const flags = [join(ROOT, 'node_modules', program), ...args, '--maxWorkers=2']
    const { status, stdout, stderr } = await run(process.execPath, flags, { cwd })
    expect(status, stdout + stderr).toBe(0)
    expect(stderr).not.toContain('nothing connected')
    const [a, b] = await Promise.all(
      ['a', 'b'].map(async (name) => JSON.parse(await readFile(join(cwd, `${name}.json`), 'utf8'))),
    )
    expect(a.port).not.toBe(b.port)
    expect(a.at).toBe(b.at)
    for (const { port, fresh, local, error } of [a, b]) {
      expect({ fresh, error }).toEqual({ fresh: port, error: '42601' })
      expect(local).not.toBe(port)
    }
  },
)

/** The pool's own view of an engine, behind a relay that can fall silent as a stuck thread would. */
async function behindRelay({ port, token }) {
  const sockets = []
  const relay = createServer((near) => {
    const far = connect(port, '127.0.0.1')
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}).unref())
    near.pipe(far).pipe(near)
  }).listen(0, '127.0.0.1')
  onTestFinished(() => void relay.close())
  await once(relay, 'listening')
  return {
    address: { port: relay.address().port, token },
    silence: () => sockets.forEach((each) => void each.unpipe()),
  }
}

/** A pool whose first engine can fall silent, and a way to ask it for a place as a worker does. */
async function poolOf(limit, silenceLimitMs) {
  const { EnginePool, Host, hosts, lineAt, openLink, placementOf } = createRequire(import.meta.url)(
    '../../dist/lib/core.cjs',
  )
  const relay = await behindRelay((await hosts().on('worker', { server: undefined, postgres: 19 })).line.address)
  const first = await Host.over(lineAt(relay.address, openLink(relay.address, silenceLimitMs)))
  const template = await first.emptyTemplate('C')
  const pool = new EnginePool(first, limit)
  const address = await pool.offer(template)
  // Behind the pool's own request for the template's bytes.
  const database = await hosts().open(template, randomUUID())
  const newWorker = async () => {
    const link = await openLink(address)
    return () => link.call('place', [placementOf(template)])
  }
  return { relay, pool, database, newWorker, hosts }
}

test('an engine that stays silent fails its calls, and another takes its place with the template', async () => {
  const { relay, database, newWorker, hosts } = await poolOf(1, 5000)
  const place = await newWorker()
  await place()

  relay.silence()
  await expect(database.reset()).rejects.toMatchObject({ code: 'MAYFLY_HOST_LOST' })
  await database.close()
  const placed = await place()
  expect(placed.address).not.toEqual(relay.address)
  expect((await hosts().open(await hosts().find(placed), 'second')).name).toBe('second')
})

test('an engine that does not answer is passed over, and workers past the limit share', async () => {
  const { relay, pool, newWorker } = await poolOf(2)
  relay.silence()
  const [one, two] = [await (await newWorker())(), await (await newWorker())()]
  expect(one.address).not.toEqual(relay.address)
  expect(two).toEqual(one)
  expect(await pool.takeVisited()).toBe(true)
})
