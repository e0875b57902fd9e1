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

test('an engine that stays silent fails its calls, and another takes its place with the template', async () => {
  const { EnginePool, RemoteHost, hosts } = createRequire(import.meta.url)('../../dist/lib/core.cjs')
  const relay = await behindRelay((await hosts().on('worker', { server: undefined, postgres: 19 })).address)
  const first = await RemoteHost.connect(relay.address, 3000)
  const template = await first.provider.emptyTemplate('C')
  const worker = await RemoteHost.connect(await new EnginePool(first, 19, 1).offer(template))
  const place = () => worker.link.call('place', [template.id])
  expect((await place()).address).toEqual(relay.address)
  const database = await first.open('lost', template, {})

  relay.silence()
  await expect(database.reset(template)).rejects.toMatchObject({ code: 'MAYFLY_HOST_LOST' })
  await database.close()
  const placed = await place()
  expect(placed.address).not.toEqual(relay.address)
  const second = await RemoteHost.connect(placed.address)
  expect((await second.open('found', second.template(placed.template), {})).name).toBe('found')
})

test('an engine that does not answer is passed over, and workers past the limit share', async () => {
  const { EnginePool, RemoteHost, hosts } = createRequire(import.meta.url)('../../dist/lib/core.cjs')
  const silent = createServer((socket) => socket.unref()).listen(0, '127.0.0.1')
  onTestFinished(() => void silent.close())
  await once(silent, 'listening')
  const { provider } = await hosts().on('main', { server: undefined, postgres: 19 })
  const bytes = await (await provider.emptyTemplate('en-US')).export()

  const pool = new EnginePool(await RemoteHost.connect({ port: silent.address().port, token: 'none' }), 19, 2)
  const address = await pool.offer({ id: 'first', export: async () => bytes })
  const place = async () => (await RemoteHost.connect(address)).link.call('place', ['first'])
  const [one, two] = [await place(), await place()]
  expect(one.address.port).not.toBe(silent.address().port)
  expect(two).toEqual(one)
  expect(await pool.takeVisited()).toBe(true)
})
