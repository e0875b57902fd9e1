import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { resetDatabase } from 'mayflydb'
import pg from 'pg'
import { serialize } from 'pg-protocol'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { ROOT, run, temporaryFolder } from '../support/programs.ts'

const CLI = join(ROOT, 'dist/cli.mjs')
/** Still loopback, but not the address that `serve` has anyway. */
const HOST = '127.0.0.2'
/** SASLprep changes it. */
const PASSWORD = 'cho\u00adsen ﬁve'
const SCHEMA = "create table t (n int); create role app login password 'its own'"
const folder = temporaryFolder()
const passwordFile = join(folder.path, 'password')
writeFileSync(passwordFile, `${PASSWORD}\n`)
afterAll(() => folder[Symbol.dispose]())

async function serve(args: string[], env = {}) {
  const all = [CLI, 'serve', '--no-config', '--host', HOST, '--metrics-port', '0', '--schema', SCHEMA, ...args]
  const child = spawn(process.execPath, all, { env: { ...process.env, ...env } })
  const ended = once(child, 'exit').then(() => ['the server ended'])
  const [[printed], [told]] = await Promise.all(
    [child.stdout, child.stderr].map((stream) => Promise.race([once(stream, 'data'), ended])),
  )
  return { child, url: new URL(String(printed)), metricsUrl: /http:\S+/.exec(told)?.[0] ?? '' }
}

describe.skipIf(process.platform !== 'linux').each([
  { mode: 'forks', args: ['--password-file', passwordFile], env: {} },
  { mode: '--single', args: ['--single'], env: { MAYFLY_PASSWORD_FILE: passwordFile } },
])('serve --host, with $mode', ({ mode, args, env }) => {
  let server: Awaited<ReturnType<typeof serve>>
  const urlWith = (password: string) => Object.assign(new URL(server.url), { password }).href

  async function query(sql: string, config = {}) {
    const client = new pg.Client({
      host: HOST,
      port: Number(server.url.port),
      user: 'postgres',
      database: 'mayfly',
      password: PASSWORD,
      ...config,
    })
    await client.connect()
    return (await client.query(sql).finally(() => client.end())).rows
  }

  async function metrics() {
    const text = await (await fetch(server.metricsUrl)).text()
    const samples = text.split('\n').filter((line) => /^\w/.test(line))
    return Object.fromEntries(samples.map((line) => [line.split(' ')[0], Number(line.split(' ')[1])]))
  }

  beforeAll(async () => {
    server = await serve([...args, '--tls'], env)
  })
  afterAll(() => server.child.kill('SIGKILL'))

  test('counts databases, connections, statements and errors', async () => {
    expect((await fetch(new URL('/healthz', server.metricsUrl))).status).toBe(200)
    await query('select 1; select 2')
    await expect(query('select 1 / 0')).rejects.toMatchObject({ code: '22012' })
    await expect(query('', { password: 'wrong' })).rejects.toMatchObject({ code: '28P01' })
    await (mode === 'forks' ? query('select 3', { database: 'other' }) : query('create database other'))
    await expect.poll(metrics, { timeout: 60_000 }).toMatchObject({
      mayfly_up: 1,
      mayfly_databases: mode === 'forks' ? 2 : 3,
      mayfly_open_connections: 0,
      mayfly_connections_total: 3,
      mayfly_statements_total: 4,
      'mayfly_errors_total{sqlstate="22012"}': 1,
      'mayfly_errors_total{sqlstate="28P01"}': 1,
      mayfly_fork_duration_seconds_count: mode === 'forks' ? 2 : 1,
      process_resident_memory_bytes: expect.toSatisfy((bytes) => bytes > 1e7),
    })
    expect((await fetch(new URL('/other', server.metricsUrl))).status).toBe(404)
  })

  test('admits the chosen password as any role, from pg and psql, with and without TLS', async () => {
    expect(server.url.href).toMatch(/^postgres:\/\/postgres@127\.0\.0\.2:\d+\/mayfly$/)
    const overTls = { user: 'app', ssl: { rejectUnauthorized: false }, enableChannelBinding: true }
    expect(await query('select current_user', overTls)).toEqual([{ current_user: 'app' }])
    for (const PGSSLMODE of ['disable', 'require']) {
      const psql = await run('psql', ['-XAtc', 'select 7', server.url.href], {
        env: { PGPASSWORD: PASSWORD, PGSSLMODE },
      })
      expect(psql).toMatchObject({ status: 0, stdout: '7\n' })
    }
  })

  test("refuses a role's own password, and the right one sent in clear", async () => {
    for (const ssl of [false, { rejectUnauthorized: false }])
      await expect(query('', { user: 'app', password: 'its own', ssl })).rejects.toMatchObject({ code: '28P01' })
    const login = Buffer.concat([serialize.startup({ user: 'postgres' }), serialize.password(PASSWORD)])
    const answer = await buffer(connect(Number(server.url.port), HOST).end(login))
    expect(String(answer)).toMatch(/SCRAM-SHA-256.*FATAL.*accepts only SCRAM/s)
  })

  test('a reset needs the same proof', async () => {
    await query('insert into t values (1)')
    await expect(resetDatabase(urlWith('wrong'))).rejects.toThrow(/password authentication failed/)
    await expect(resetDatabase(urlWith(''))).rejects.toThrow(/password authentication failed/)
    expect(await query('table t')).toEqual([{ n: 1 }])
    await resetDatabase(urlWith(PASSWORD))
    expect(await query('table t')).toEqual([])
  })

  test('listens on no other port or address', () => {
    const own = `/proc/${server.child.pid}`
    const targets = readdirSync(`${own}/fd`).flatMap((name) => {
      try {
        return readlinkSync(`${own}/fd/${name}`)
      } catch {
        return []
      }
    })
    const listening = readdirSync(`${own}/net`)
      .filter((name) => /^tcp6?$/.test(name))
      .flatMap((name) => readFileSync(`${own}/net/${name}`, 'utf8').split('\n'))
      .map((line) => line.trim().split(/\s+/))
      .filter((fields) => fields[3] === '0A' && targets.includes(`socket:[${fields[9]}]`))
    // The table can repeat a row while other sockets come and go.
    expect([...new Set(listening.map((fields) => fields[1]))].map((address) => address.split(':')[0])).toEqual([
      '0200007F',
      '0200007F',
    ])
  })

  test('stops at a signal', async () => {
    server.child.kill('SIGTERM')
    expect(await once(server.child, 'exit')).toEqual([0, null])
  })
})

test.each([
  [[], {}, 'needs a password of your own'],
  [['--single'], { MAYFLY_PASSWORD: '' }, 'needs a password of your own'],
  [['--password-file', join(ROOT, 'Dockerfile')], {}, 'as one line'],
  [[], { MAYFLY_PASSWORD: 'a', MAYFLY_PASSWORD_FILE: passwordFile }, 'Unset one'],
])('serve --host %j with %j is refused', async (args, env, message) => {
  expect(await run(process.execPath, [CLI, 'serve', '--no-config', '--host', HOST, ...args], { env })).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  })
})
