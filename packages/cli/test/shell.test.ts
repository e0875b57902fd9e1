import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { fileOf, fixture, folderOf } from '../../migrations/test/support/helpers.ts'
import { mayfly, start, wrongCall } from './support/terminal.ts'

process.chdir(fixture('shell'))
const golden = (name: string) => fixture(`shell/golden/${name}`)

// After a deliberate change, `vitest run -u` rewrites the golden files.
test.each([
  ['values.txt', 0, '--file values.sql'],
  ['values.csv.txt', 0, 'shell --file values.sql --format csv'],
  ['values.json.txt', 0, '--format json -f values.sql'],
  ['catalog.txt', 0, '--migrations migrations --seed river.csv --file catalog.sql'],
  ['stops.txt', 1, '--file stops.sql --file values.sql'],
])('%s, status %i: mayfly %s', async (name, expected, args) => {
  const { status, stdout, stderr } = await mayfly(args.split(' '))
  await expect(`${stdout}--- standard error\n${stderr}`).toMatchFileSnapshot(golden(name))
  expect(status).toBe(expected)
})

describe('standard input', () => {
  const script = readFileSync('values.sql', 'utf8')

  test.each([
    ['UTF-8', script],
    ['UTF-16 with CRLF', Buffer.from(`\ufeff${script.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ])('in %s prints what the file does', async (_, input) => {
    const { status, stdout, stderr } = await mayfly([], input)
    expect(`${stdout}--- standard error\n${stderr}`).toBe(readFileSync(golden('values.txt'), 'utf8'))
    expect(status).toBe(0)
  })

  test.each([
    ['select 1 / 0;', /^stdin:1:1: ERROR: {2}division by zero\n$/],
    ['create table t (n int);\ncopy t from stdin;\n1\nx\n\\.', /^stdin:4:1: ERROR: .*\nCONTEXT: {2}COPY t, line 2/],
    ['copy nowhere from stdin;\n1\n\\.', /"nowhere" does not exist/],
    ['\\! ls', /^stdin:1:1: ERROR: {2}The command \\! is not supported/],
    ['\\i nowhere.sql', /Found no file "nowhere.sql"/],
    ['\\i stops.sql', /^stops.sql:3:3: ERROR/],
    ['\\d nowhere', /Did not find any relation named "nowhere"/],
    ['\\timing soon', /Give "on" or "off"/],
    ['select pg_terminate_backend(pg_backend_pid());', /FATAL: {2}terminating connection/],
  ])('stops at %j with status 1', async (input, message) => {
    const { status, stdout, stderr } = await mayfly([], `${input}\n\\echo went on`)
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(message) })
    expect(stdout).not.toContain('went on')
  })

  test('\\q ends it well, and \\timing times it', async () => {
    const { status, stdout } = await mayfly([], '\\timing\nbegin;\n\\timing off\nend;\n\\q\nnonsense;')
    expect(stdout).toMatch(/^Timing is on.\nBEGIN\nTime: \d+\.\d{3} ms\nTiming is off.\nCOMMIT\n$/)
    expect(status).toBe(0)
  })

  test("keeps a legacy dump's characters", async () => {
    const input = Buffer.from("SET client_encoding = 'LATIN1';\nselect length('é') as n, 'é' as e;", 'latin1')
    expect((await mayfly(['--format=csv'], input)).stdout).toBe('n,e\n1,é\n')
  })
})

test('COPY streams many blocks, and stops early at a bad row', async () => {
  const copy = (first: string) => `copy t from stdin;\n${first}\n${`${'0'.repeat(99)}\n`.repeat(5000)}\\.\n`
  const file = fileOf('big.sql', `create table t (n int);\n${copy('1')}${copy('x')}`)
  expect(await mayfly(['-f', file])).toMatchObject({ status: 1, stdout: 'CREATE TABLE\nCOPY 5001\n' })
})

test('a file that includes itself fails', async () => {
  const { status, stderr } = await mayfly(['-f', fileOf('loop.sql', '\\ir loop.sql')])
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining('includes itself') })
})

test.each([
  ['--file nowhere.sql', /nowhere.sql does not exist/],
  ['--file migrations', /not a regular file/],
  ['--migrations nowhere', /nowhere does not exist/],
  ['--format xml', /table, json, csv/],
  ['--fiel a.sql', /Did you mean --file.*mayfly shell --help/],
])('"mayfly %s" is a wrong call', async (args, message) => {
  expect(await mayfly(args.split(' '))).toEqual(wrongCall(message))
})

describe('the prompt', () => {
  const PROMPT = /(#|>>) $/
  const [CONTROL_C, CONTROL_D, UP] = ['\x03', '\x04', '\x1b[A']
  afterEach(() => vi.unstubAllEnvs())

  async function open(history = join(folderOf({}), 'history')) {
    vi.stubEnv('MAYFLY_HISTORY', history)
    vi.stubEnv('TERM', 'xterm')
    const session = start(['--migrations', 'migrations'], { isTTY: true })
    await session.shown(PROMPT)
    const press = (keys: string, until = PROMPT) => {
      const from = session.written.screen.length
      session.terminal.stdin.write(keys)
      return session.shown(until, from)
    }
    const quit = async () => {
      session.terminal.stdin.write(CONTROL_D)
      expect((await session.ended).status).toBe(0)
    }
    return { ...session, press, quit }
  }

  test('takes statements over several lines, and outlives errors', async () => {
    const { press, written, quit } = await open()
    for (const line of readFileSync('typed.txt', 'utf8').trimEnd().split('\n')) await press(`${line}\r`)
    await quit()
    await expect(written.screen.replaceAll('\r', '')).toMatchFileSnapshot(golden('prompt.txt'))
  })

  test('Ctrl-C cancels the query and what was pasted after it, or drops what is typed', async () => {
    const { press, quit } = await open()
    await press("do $$ begin raise notice 'asleep'; perform pg_sleep(600); end $$;\rselect 6 * 7;\r", /NOTICE/)
    expect(await press(CONTROL_C)).toMatch(/canceling statement due to user request\n(CONTEXT.*\n.*\n)mayfly=# $/)
    await press('select (\r')
    await press('half a line', /line/)
    await press(CONTROL_C, /=# $/)
    expect(await press('select 2 + 3;\r')).toMatch(/ 5\n\(1 row\)/)
    await quit()
  })

  test('completes the names of tables', async () => {
    const { press, quit } = await open()
    for (const typed of ['BRI', 'archive."Old F']) {
      await press(`table ${typed}`, /table/)
      await press('\t', /dge|erry"/)
      expect(await press(';\r')).toContain('(0 rows)')
    }
    await quit()
  })

  test('remembers lines for the next session', async () => {
    const history = join(folderOf({}), 'history')
    const first = await open(history)
    await first.press('select 6 * 7;\r')
    await first.quit()
    const second = await open(history)
    await second.press(UP, /7;/)
    expect(await second.press('\r')).toContain(' 42\n')
    await second.quit()
  })
})
