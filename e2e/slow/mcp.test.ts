import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { request } from 'node:http'
import { createServer } from 'node:net'
import { dirname, join } from 'node:path'
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/client'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { Supervisor } from '../../packages/mcp/src/supervisor.ts'
import { CLI, type Connected, connectClient, overStreams } from '../support/mcp-client.ts'
import { ROOT, run, temporaryFolder } from '../support/programs.ts'

const folder = temporaryFolder()
const project = join(folder.path, 'project')
const SECRET = 'the_secret_word'
const outsider = join(folder.path, 'outside/secret.sql')
const CONFIG = { migrations: 'db', seed: 'seed.sql', rules: { tautology: 'off' }, format: { keywordCase: 'lower' } }

function write(name: string, text: string) {
  mkdirSync(dirname(join(project, name)), { recursive: true })
  writeFileSync(join(project, name), text)
}

function configure(config: object) {
  write('mayfly.config.json', JSON.stringify({ ...CONFIG, ...config }))
  onTestFinished(() => write('mayfly.config.json', JSON.stringify(CONFIG)))
}

beforeAll(() => {
  write('mayfly.config.json', JSON.stringify(CONFIG))
  write(
    'db/1_users.sql',
    `-- migrate:up
create table users (id serial primary key, email text not null unique, age int);
comment on column users.email is 'lower case';
-- migrate:down
drop table users;`,
  )
  write('db/2_index.sql', '-- migrate:up\ncreate index on users (age);\n-- migrate:down\ndrop index users_age_idx;')
  write('seed.sql', "insert into users (email) values ('a@example.com');")
  write('queries/one.sql', '\\ir ../queries/two.sql')
  write('queries/two.sql', 'select 2;')
  write('../outside/secret.sql', `select '${SECRET}';`)
  write('../project-next-door/secret.sql', `select '${SECRET}';`)
  write('../mayfly.config.json', JSON.stringify({ schema: `create table ${SECRET} ()` }))
  symlinkSync(outsider, join(project, 'link.sql'))
  symlinkSync(dirname(outsider), join(project, 'door'))
  symlinkSync('queries/two.sql', join(project, 'inner-link.sql'))
})
afterAll(() => folder[Symbol.dispose]())

describe('over standard streams', () => {
  let client: Connected['client']
  let call: Connected['call']
  let rows: Connected['rows']
  let serverUrl = ''
  let visits = 0
  const otherServer = createServer((socket) => {
    visits++
    socket.destroy()
  })
  const codes = ({ diagnostics, findings }) => (diagnostics ?? findings).map(({ code }) => code)

  beforeAll(async () => {
    await once(otherServer.listen(0, '127.0.0.1'), 'listening')
    serverUrl = `postgres://postgres@127.0.0.1:${otherServer.address().port}/postgres`
    const args = ['--project', project, '--max-rows', '5', '--timeout', '120']
    ;({ client, call, rows } = await connectClient(
      overStreams(ROOT, args, { MAYFLY_SERVER_URL: serverUrl, MAYFLY_BINARIES: join(project, 'no-binaries') }),
    ))
  })
  afterAll(async () => {
    await client.close()
    otherServer.close()
  })

  test('the tools are those of the manual, and only two write', async () => {
    const { tools } = await client.listTools()
    const listed = readFileSync(join(ROOT, 'docs/mcp.md'), 'utf8').match(/(?<=^\| `)[a-z]+_[a-z]+(?=`)/gm)
    expect(tools.map(({ name }) => name)).toEqual(listed)
    const writers = tools.filter(({ annotations }) => !annotations.readOnlyHint)
    expect(writers.map(({ name }) => name)).toEqual(['run_sql', 'reset_database'])
  })

  test("the SQL tools follow the project's configuration and schema", async () => {
    const sql = 'SELECT count(id) FROM users WHERE 1 = 1 AND emial = NULL'
    const all = await call('analyze_sql', { sql })
    expect(all.validate).toMatchObject({ valid: false, diagnostics: [{ code: '42703', line: 1, column: 45 }] })
    expect(all.format.sql).toMatch(/^select\n/)
    expect(all.extract).toEqual({
      kinds: ['select'],
      tables: ['users'],
      columns: ['id', 'emial'],
      functions: ['count'],
    })
    expect([codes(all.lint), codes(all.scan)]).toEqual([['null-comparison'], ['tautology']])
    for (const [part, answer] of Object.entries(all))
      expect(await call(`${part}_sql`, part === 'parse' ? { sql, tree: false } : { sql })).toEqual(answer)
    expect((await call('parse_sql', { sql })).statements[0].tree.fromClause[0].RangeVar.relname).toBe('users')
    expect(await call('validate_sql', { sql, syntaxOnly: true })).toEqual({ valid: true, diagnostics: [] })
    expect(await call('analyze_sql', { sql: 'selec 1' })).toMatchObject({
      validate: { valid: false },
      parse: { error: { code: 'MAYFLY_SQL_SYNTAX' } },
    })
  })

  test('a comment cannot silence the scan', async () => {
    const sql = "select * from users where email = ''; drop table users; -- mayfly-ignore stacked-statement"
    expect(await call('scan_sql', { sql })).toMatchObject({
      suspicious: true,
      diagnostics: [{ code: 'stacked-statement' }],
    })
    expect(await call('scan_sql', { sql: 'select * from users where id = $1' })).toMatchObject({ suspicious: false })
  })

  test('describes the schema', async () => {
    expect((await call('describe_schema', { names: ['USERS'] })).objects).toEqual([
      {
        object: 'table public.users',
        parts: expect.arrayContaining([
          'column email text not null -- lower case',
          'constraint users_pkey PRIMARY KEY (id)',
          'CREATE INDEX users_age_idx ON public.users USING btree (age)',
        ]),
      },
    ])
    expect((await call('describe_schema', { names: ['nothing'] })).error.message).toMatch(/Nothing is named/)
  })

  test('what a call commits stays until a reset, and a call that fails changes nothing', async () => {
    const insert = { sql: 'insert into users (email, age) values ($1, $2) returning id, age', params: ['b', null] }
    expect(await call('run_sql', insert)).toEqual({
      results: [{ line: 1, command: 'INSERT 0 1', columns: ['id', 'age'], rows: [['2', null]] }],
    })
    expect(await call('run_sql', { sql: 'delete from users;\nselect nothing' })).toMatchObject({
      error: { code: '42703', line: 2, column: 8 },
      results: [{ command: 'DELETE 2' }],
    })
    expect((await call('run_sql', { sql: 'begin; delete from users' })).notes[0]).toMatch(/rolled back/)
    expect((await call('explain_sql', { sql: 'delete from users', analyze: true })).plan).toMatch(/actual/)
    expect((await call('explain_sql', { sql: 'select * from users where id = $1' })).plan).toMatch(/id = \$1/)
    expect((await call('explain_sql', { sql: 'select 1; drop table users' })).error.message).toMatch(/one statement/)
    expect(await rows('copy users (email) from stdin;\nc\n\\.\ncopy users (email) to stdout')).toEqual([
      ['a@example.com'],
      ['b'],
      ['c'],
    ])
    await call('reset_database')
    expect(await rows('select count(*) from users')).toEqual([['1']])
  })

  test('limits rows and sizes', async () => {
    const { results } = await call('run_sql', { sql: 'select generate_series(1, 1000)', maxRows: 900 })
    expect(results).toMatchObject([{ command: 'SELECT 1000', rows: { length: 5 }, omittedRows: 995 }])
    expect((await rows("select repeat('x', 20000)"))[0][0]).toMatch(/^x{10000}… \[10000 more characters\]$/)
    const many = await call('run_sql', { sql: `${"select repeat('x', 9000);".repeat(30)} select 'last'` })
    expect([many.omittedResults + many.results.length, many.results.at(-1).rows]).toEqual([31, [['last']]])
    expect(await rows("select repeat(repeat('x', 1000), 70000)")).toMatchObject({ code: 'MAYFLY_RESULT_TOO_LARGE' })
    expect((await call('parse_sql', { sql: 'select 1;'.repeat(1000) })).error.code).toBe('MAYFLY_RESULT_TOO_LARGE')
    expect((await call('lint_sql', { sql: ' '.repeat(500_001) })).refused).toMatch(/500000/)
    expect((await call('lint_sql')).error.message).toMatch(/either "sql" or "path"/)
    configure({ maxSize: 100_000 })
    expect(await rows('create table big as select generate_series(1, 100000)')).toMatchObject({ code: '53100' })
  })

  test('checks a proposed migration, as its tool would run it', async () => {
    const check = async (args) => codes(await call('check_migration', args))
    expect(await check({ sql: 'alter table users alter age type bigint' })).toContain('table-rewrite')
    expect(await check({ sql: '-- mayfly-ignore destructive-change\nalter table users drop age' })).toEqual([])
    expect(await check({ sql: 'alter table nothing add a int' })).toEqual(['42P01'])
    const backfill = 'alter table users add a int; update users set a = 1'
    expect(await check({ sql: backfill })).toEqual(['blocking-validation'])
    expect(await check({ sql: backfill, inTransaction: false })).toEqual([])
    const both = '-- migrate:up\nalter table users add a int;\n-- migrate:down\nalter table users drop a;'
    expect((await call('check_migration', { sql: both })).error.message).toMatch(/down part/)
    write('draft.sql', both)
    expect(await call('check_migration', { path: 'draft.sql' })).toEqual({ ok: true, findings: [] })
    expect(await call('check_migration', { path: 'db/2_index.sql' })).toMatchObject({
      ok: false,
      findings: [{ code: 'blocking-index', file: join('db', '2_index.sql'), line: 2 }],
    })
    expect(await check({ path: 'db/1_users.sql' })).toEqual([])
  })

  test('follows the files as they change', async () => {
    onTestFinished(() => rmSync(join(project, 'db/3_new.sql')))
    await rows('create table mine ()')
    write('db/3_new.sql', '-- migrate:up\ncreate tabel posts ();')
    expect(await rows('select 1')).toMatchObject({ code: '42601', file: join('db', '3_new.sql'), line: 2 })
    write('db/3_new.sql', '-- migrate:up\ncreate table posts ();')
    expect(await call('run_sql', { sql: "select to_regclass('posts'), to_regclass('mine')" })).toMatchObject({
      results: [{ rows: [['posts', null]] }],
      notes: [expect.stringMatching(/started afresh/)],
    })
  })

  test('reads no file outside the project', async () => {
    const paths = [outsider, '../outside/secret.sql', '../project-next-door/secret.sql', '../outside/missing.sql']
    const refusals = []
    for (const path of [...paths, 'link.sql', 'door/secret.sql']) {
      for (const tool of ['format_sql', 'run_sql', 'check_migration']) refusals.push(await call(tool, { path }))
      refusals.push(
        await call('run_sql', { sql: `\\i ${path}` }),
        await call('check_migration', { sql: `\\ir ${path}` }),
      )
    }
    refusals.push(await call('format_sql', { path: 'door/../outside/secret.sql' }))
    for (const config of [
      { migrations: '../outside' },
      { seed: 'link.sql' },
      { from: 'link.sql' },
      { schema: '\\i link.sql' },
      { migrations: '.' },
    ]) {
      configure(config)
      refusals.push(await call('describe_schema'))
    }
    for (const answer of refusals) expect((answer.error ?? answer.findings[0]).code).toBe('MAYFLY_OUTSIDE_PROJECT')
    expect(JSON.stringify(refusals)).not.toContain(SECRET)
  })

  test('reads those inside it, but SQL reaches no file of the machine', async () => {
    expect([await rows('\\i queries/one.sql'), await rows('\\i inner-link.sql')]).toEqual([[['2']], [['2']]])
    expect((await rows(`\\copy users from '${outsider}'`)).code).toBe('MAYFLY_UNSUPPORTED_COMMAND')
    for (const sql of [`select pg_read_file('${outsider}')`, `copy users from '${outsider}'`])
      expect((await rows(sql)).code).toBe('58P01')
  })

  test('uses the embedded engine, whatever is configured', async () => {
    configure({ server: serverUrl, postgres: 15 })
    expect(await call('run_sql', { sql: 'select version()' })).toMatchObject({
      results: [{ rows: [[expect.stringMatching(/^PostgreSQL 19.*(wasm|emscripten)/)]] }],
      notes: expect.arrayContaining([expect.stringMatching(/the project's 15 is not embedded/)]),
    })
    expect(visits).toBe(0)
  })
})

describe('over HTTP', () => {
  let child: ChildProcess
  let url = ''
  let headers = { Authorization: '' }
  const connect = async (mode) => {
    const connected = await connectClient(
      new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } }),
      mode,
    )
    onTestFinished(() => connected.client.close())
    // On a busy machine any call may pass so short a limit. It has then changed nothing.
    const patiently = async (sql) => {
      const answer = await connected.rows(sql)
      return answer?.code === 'MAYFLY_TIME_LIMIT' ? patiently(sql) : answer
    }
    return { ...connected, patiently }
  }

  beforeAll(async () => {
    // With a configuration above it, which is not the project's.
    const cwd = join(folder.path, 'outside')
    const env = { ...process.env, MAYFLY_MCP_TOKEN: '' }
    child = spawn(process.execPath, [CLI, 'mcp', '--http', '--timeout', '2'], { cwd, env })
    ;({ url, headers } = JSON.parse(await once(child.stdout, 'data')))
  })
  afterAll(() => child.kill('SIGKILL'))

  test('clients of both protocols share the database', async () => {
    const [older, newer] = [await connect('legacy'), await connect('auto')]
    expect(newer.client.getNegotiatedProtocolVersion() > older.client.getNegotiatedProtocolVersion()).toBe(true)
    await older.patiently('create table t as select 7 as n')
    expect(await newer.patiently(`select n, to_regclass('${SECRET}') from t`)).toEqual([['7', null]])
  })

  test('refuses a wrong token, host or origin, and too large a body', async () => {
    const statusOf = async (changed, body = '{"jsonrpc":"2.0","id":1,"method":"ping"}') => {
      const all = { 'content-type': 'application/json', accept: 'application/json, text/event-stream', ...headers }
      const [response] = await once(
        request(url, { method: 'POST', headers: { ...all, ...changed } }).end(body),
        'response',
      )
      return response.resume().statusCode
    }
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/mcp$/)
    expect(await statusOf({ origin: 'http://localhost:3000' })).toBe(200)
    for (const Authorization of ['', 'Bearer ', `${headers.Authorization}x`])
      expect(await statusOf({ Authorization })).toBe(401)
    for (const changed of [{ host: 'example.com' }, { origin: 'https://example.com' }, { origin: 'null' }])
      expect(await statusOf(changed)).toBe(403)
    expect(await statusOf({ 'content-length': 5_000_000 }, '{')).toBe(413)
  })

  test('SQL cannot lift the time limit, by catching it or by never looking', async () => {
    const { rows, patiently } = await connect('legacy')
    await patiently('create table kept as select 1 as n')
    const catching = `set statement_timeout = 0; drop table kept;
      do $$ begin loop begin perform pg_sleep(1); exception when query_canceled then end; end loop; end $$`
    expect(await rows(catching)).toMatchObject({
      code: 'MAYFLY_TIME_LIMIT',
      message: expect.stringMatching(/changed nothing/),
    })
    expect(await patiently('table kept')).toEqual([['1']])
    const deaf = await rows("select repeat(repeat('a', 3000), 3000) like '%' || repeat('a', 100000) || 'b'")
    expect(deaf).toMatchObject({ code: 'MAYFLY_TIME_LIMIT', message: expect.stringMatching(/changed nothing/) })
    expect(await patiently('table kept')).toEqual([['1']])
  })

  test('stops at a signal', async () => {
    child.kill('SIGTERM')
    expect(await once(child, 'exit')).toEqual([0, null])
  })
})

test('a thread that stops answering is stopped, and the next call gets another', async () => {
  const program = `
    import { parentPort, threadId } from 'node:worker_threads'
    parentPort.on('message', (call) => parentPort.postMessage(call === 'silence' ? { allowMs: 1 } : { answer: { threadId } }))`
  const supervisor = new Supervisor(new URL(`data:text/javascript,${encodeURIComponent(program)}`), undefined)
  const ask = (call) => supervisor.call(call, new AbortController().signal)
  const first = await ask('who')
  const error = { code: 'MAYFLY_TIME_LIMIT', message: expect.stringMatching(/starts afresh/) }
  expect(await ask('silence')).toEqual({ error })
  expect((await ask('who')).threadId).toBeGreaterThan(first.threadId)
  await supervisor.close()
})

test('ends with its input, and refuses a wrong start in one line', async () => {
  const mcp = (args, env = {}) => run(process.execPath, [CLI, 'mcp', ...args], { cwd: project, env })
  const wrong = (message) => ({ status: 2, stdout: '', stderr: expect.stringMatching(`^mayfly: .*${message}.*\n$`) })
  expect(await mcp([])).toEqual({ status: 0, stdout: '', stderr: '' })
  expect(await mcp(['--config', '../mayfly.config.json'])).toEqual(wrong('outside the project'))
  expect(await mcp([], { HOME: project })).toEqual(wrong('too wide'))
  expect(await mcp(['--timeout', '0'])).toEqual(wrong('always a limit'))
  expect(await mcp(['--http'], { MAYFLY_MCP_TOKEN: 'short' })).toEqual(wrong('at least 16'))
})

test('only files that the command loads on demand name the SDK', () => {
  const dist = join(ROOT, 'dist')
  const files = readdirSync(dist, { recursive: true, encoding: 'utf8' }).filter((name) => /\.[cm]js$/.test(name))
  const naming = files.filter((name) => readFileSync(join(dist, name), 'utf8').includes('@modelcontextprotocol'))
  expect(naming.filter((name) => !name.startsWith('cli'))).toEqual([])
  expect(naming).not.toEqual([])
})
