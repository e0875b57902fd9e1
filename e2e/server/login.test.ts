import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { withTestDb } from '@mayfly/runners'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { findFreePort, SERVER_VERSION } from '../support/native-postgres.ts'
import { run, temporaryFolder } from '../support/programs.ts'
import { failureOf, useNative } from './support.ts'

const SECRET = 's3cret/@é'
const folder = temporaryFolder()
afterAll(() => folder[Symbol.dispose]())

/** Self-signed, so each is its own authority. */
function certificate(name, subject) {
  const [cert, key] = [join(folder.path, `${name}.crt`), join(folder.path, `${name}.key`)]
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1'.split(' ')
  execFileSync('openssl', [...request, '-subj', `/CN=${subject}`, '-out', cert, '-keyout', key], { stdio: 'pipe' })
  return { cert, key }
}
const [own, client] = [certificate('server', 'localhost'), certificate('client', 'by_cert')]

const server = useNative(() => ({
  settings: ['ssl=on', 'ssl_ca_file=client.crt'],
  files: {
    'server.crt': readFileSync(own.cert, 'utf8'),
    'server.key': readFileSync(own.key, 'utf8'),
    'client.crt': readFileSync(client.cert, 'utf8'),
    'pg_hba.conf': `
      hostssl   all by_cert   all cert
      host      all by_md5    all md5
      host      all by_text   all password
      hostssl   all tls_only  all scram-sha-256
      hostnossl all in_clear  all scram-sha-256
      host      all postgres,weak all scram-sha-256`,
  },
}))

beforeAll(() =>
  server.sql(`
    ${['by_cert', 'by_text', 'tls_only', 'in_clear'].map((role) => `create role ${role} login createdb password '${SECRET}';`).join('')}
    create role weak login password '${SECRET}';
    set password_encryption = md5; create role by_md5 login createdb password '${SECRET}'`),
)

const urlFor = (username, search = '', parts = {}) =>
  server.url({ username, password: encodeURIComponent(SECRET), search, ...parts })
const WHO = 'select usename, ssl from pg_stat_ssl join pg_stat_activity using (pid) where pid = pg_backend_pid()'
const who = (url) => withTestDb({ server: url }, async (db) => (await db.query(WHO)).rows[0])

async function refusal(url) {
  const error = await failureOf(who(url))
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain('s3cret')
  return `${error.code} ${error.message}`
}

test.each([
  ['by_md5', 'sslmode=disable', false],
  ['by_text', '', true],
  ['by_text', 'sslmode=disable&sslmode=require', true],
  ['by_text', `sslrootcert=${client.cert}`, false],
  ['in_clear', '', false],
  ['tls_only', 'sslmode=allow', true],
  ['tls_only', 'sslmode=require&channel_binding=require', true],
  // Servers have it from 17.
  ...(SERVER_VERSION ? [] : [['tls_only', 'sslmode=require&sslnegotiation=direct', true]]),
  ['tls_only', `sslmode=verify-ca&sslrootcert=${own.cert}`, true],
  ['tls_only', `sslmode=verify-full&sslrootcert=${own.cert}&host=localhost`, true],
  ['by_cert', `sslmode=require&sslcert=${client.cert}&sslkey=${client.key}`, true],
])('%s logs in with %s', async (usename, search, ssl) => {
  expect(await who(urlFor(usename, search))).toEqual({ usename, ssl })
})

test.each([
  ['tls_only', `sslmode=verify-full&sslrootcert=${own.cert}`, /^MAYFLY_SERVER_TLS .*does not match/],
  ['tls_only', `sslmode=verify-ca&sslrootcert=${client.cert}`, /^MAYFLY_SERVER_TLS .*self.signed/],
  ['tls_only', `sslmode=require&sslrootcert=${client.cert}`, /^MAYFLY_SERVER_TLS .*self.signed/],
  ['tls_only', 'sslrootcert=system', /^MAYFLY_SERVER_TLS .*self.signed/],
  ['tls_only', 'sslmode=disable', /^MAYFLY_SERVER_LOGIN .*no encryption.*sslmode/],
  ['by_cert', 'sslmode=require', /^MAYFLY_SERVER_LOGIN .*client certificate/],
  ['by_text', 'channel_binding=require', /^MAYFLY_SERVER_LOGIN .*needs TLS and SCRAM/],
  ['postgres', '', /^MAYFLY_SERVER_LOGIN .*password authentication failed.*Correct the user and the password/],
  ['weak', '', /^MAYFLY_SERVER_PRIVILEGE .*ALTER ROLE "weak" CREATEDB/],
  ['weak', 'sslmode=requir', /^MAYFLY_INVALID_OPTION .*one of disable/],
  ['weak', 'sslcrl=list', /^MAYFLY_INVALID_OPTION .*does not know/],
  ['weak', 'sslmode=verify-ca', /^MAYFLY_INVALID_OPTION .*needs sslrootcert/],
  ['weak', 'sslrootcert=missing.crt', /^MAYFLY_INVALID_OPTION .*missing.crt, which cannot be read/],
])('%s is refused with %s', async (user, search, expected) => {
  expect(await refusal(urlFor(user, search))).toMatch(expected)
})

test.each([
  'postgres://u:s3cret/x@127.0.0.1',
  'postgres://127.0.0.1?user=u&password=1@s3cret',
  'postgres://u:s3cret%00@127.0.0.1',
  'postgres://u:s3cret',
  'mysql://u:s3cret@127.0.0.1',
  'password=s3cret',
  new URL('postgres://u:s3cret@127.0.0.1'),
])('the malformed address %s is not quoted', async (url) => {
  expect(await refusal(url)).toMatch(/^MAYFLY_INVALID_OPTION .*postgres:\/\//)
})

test('a missing database, a closed port, and a port that is silent or not PostgreSQL each give the remedy', async () => {
  expect(await refusal(urlFor('by_text', '', { pathname: 'none' }))).toMatch(
    /^MAYFLY_SERVER_LOGIN .*such as \/postgres/,
  )
  const at = (port, search) => refusal(urlFor('weak', search, { port }))
  expect(await at(await findFreePort())).toMatch(/^MAYFLY_SERVER_UNREACHABLE .*ECONNREFUSED.*Start it/)

  async function mock(answer) {
    const listener = createServer((socket) => socket.on('error', () => {}).on('data', () => socket.write(answer)))
    await once(listener.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void listener.close())
    return listener.address().port
  }
  expect(await at(await mock(''), 'connect_timeout=1')).toMatch(/^MAYFLY_SERVER_UNREACHABLE .*no answer/)
  expect(await at(await mock('N'), 'connect_timeout=1')).toMatch(/^MAYFLY_SERVER_UNREACHABLE .*no answer/)
  expect(await at(await mock('HTTP/1.1 400'))).toMatch(/^MAYFLY_SERVER_UNREACHABLE .*not PostgreSQL/)
  expect(await at(await mock('N'), 'sslmode=require')).toMatch(/^MAYFLY_SERVER_TLS .*does not offer/)
})

test('PG* variables and DATABASE_URL neither choose a server nor complete its URL', async () => {
  const { hostname, port } = new URL(server.url())
  const variables = { PGHOST: hostname, PGPORT: port, PGUSER: 'by_text', PGPASSWORD: SECRET, PGSSLMODE: 'disable' }
  for (const [name, value] of Object.entries({ ...variables, DATABASE_URL: server.url() })) vi.stubEnv(name, value)
  onTestFinished(() => vi.unstubAllEnvs())

  const name = await withTestDb(async (db) => {
    await db.query('select 1')
    expect(await server.databases()).not.toContain(db.name)
    return db.name
  })
  expect(name).toMatch(/^mayfly_/)
  expect(await refusal(server.url({ username: 'by_text', password: '' }))).toMatch(/asks for a password/)
  expect(await refusal(server.url({ username: '', password: '' }))).toMatch(/must name a user/)
  expect(await who(urlFor('by_text', 'connect_timeout=9'))).toMatchObject({ ssl: true })
})

test('the command line and a worker thread report a failed login as clearly', async () => {
  const env = { MAYFLY_SERVER_URL: urlFor('postgres') }
  const outcomes = await Promise.all([
    ...[['prune'], ['check', 'fixtures/check/safe']].map((args) =>
      run(process.execPath, ['dist/cli.mjs', ...args], { env }),
    ),
    server.script("await createTestDb({ thread: 'worker' })", env),
  ])
  expect(outcomes.map(({ status }) => status)).toEqual([2, 2, 1])
  for (const { stdout, stderr } of outcomes) {
    expect(stderr).toContain('Correct the user and the password')
    expect(stdout + stderr).not.toContain('s3cret')
  }
})

test('with a server, "postgres" checks its version', async () => {
  const major = Math.floor((await server.sql('show server_version_num'))[0] / 10_000)
  const open = (postgres) => withTestDb({ server: server.url(), postgres }, (db) => db.query('select 1'))
  expect((await open(major)).rowCount).toBe(1)
  expect(await failureOf(open(17))).toMatchObject({
    code: 'MAYFLY_SERVER_UNSUPPORTED',
    message: expect.stringMatching(new RegExp(`is PostgreSQL ${major}.*"postgres".* asks for 17`)),
  })
})
