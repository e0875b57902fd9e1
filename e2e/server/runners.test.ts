/** The projects and commands of the embedded engine's own tests, with nothing changed but the variable. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { connect, value } from '../../packages/core/test/support/clients.ts'
import { ROOT, run } from '../support/programs.ts'
import { createProject } from '../support/project.ts'
import { useNative } from './support.ts'

const server = useNative()
const apartFromTemplates = async () => (await server.databases()).filter((name) => !name.includes('_template_'))

async function runner(program, fixture, args) {
  const { status, stdout, stderr } = await run(process.execPath, [join(ROOT, 'node_modules', program), ...args], {
    cwd: createProject(fixture),
    env: { ...server.env(), NO_COLOR: '1', FORCE_COLOR: '0' },
  })
  expect(status, stdout + stderr).toBe(0)
  return stdout + stderr
}

test('the Vitest plugin and createTest', async () => {
  expect(await runner('vitest/vitest.mjs', 'runners/vitest', ['run'])).toMatch(/Tests +\d+ passed/)
  expect(await server.databases()).toContainEqual(expect.stringContaining('_template_'))
  await server.mayfly('prune', '--older-than', '0')
  expect(await server.databases()).toEqual([])
})

test('the Jest environment and withTestDb', async () => {
  const output = await runner('jest/bin/jest.js', 'runners/jest', ['--runInBand', '\\.test\\.js'])
  expect(output).not.toContain('did not exit')
  expect(await server.databases()).toContainEqual(expect.stringContaining('_template_'))
  expect(await apartFromTemplates()).toEqual([])
})

test('a worker thread serves a blocked one, and snapshots pass between them', async () => {
  const outcome = await server.script(`
    import { execFileSync } from 'node:child_process'
    const TOOL = "const c = new (require('pg').Client)(process.argv[1]); c.connect().then(() => c.query(process.argv[2])).then(() => c.end())"
    const db = await createTestDb({ thread: 'worker', schema: 'create table t (n int)' })
    execFileSync(process.execPath, ['-e', TOOL, db.url, 'insert into t values (1)'])
    assert.equal(db.history.length, 1)
    assert.throws(() => db.clock.freeze(), { code: 'MAYFLY_SERVER_UNSUPPORTED' })
    const here = await createTestDb({ from: await db.snapshot(), thread: 'main' })
    await here.query('insert into t values (2)')
    await db.reset(await here.snapshot())
    console.log((await db.query('table t')).rowCount)`)
  expect(outcome).toEqual({ status: 0, stdout: '2\n', stderr: '' })
  expect(await apartFromTemplates()).toEqual([])
})

test.each([[['fixtures/check/hazards']], [['fixtures/check/down', '--down']], [['fixtures/check/errors/column.sql']]])(
  'mayfly check %j says what it says on the embedded engine',
  async (args) => {
    const [there, embedded] = await Promise.all([
      server.mayfly('check', ...args),
      run(process.execPath, ['dist/cli.mjs', 'check', ...args]),
    ])
    expect(there).toEqual(embedded)
    expect(there.stdout).toContain('Applied')
    expect(await apartFromTemplates()).toEqual([])
  },
)

test('mayfly run and mayfly serve', async () => {
  const { port } = new URL(server.url())
  const flags = ['--migrations', 'fixtures/docs/migrations']
  const query = 'select inet_server_port(), count(*) from address'
  expect(await server.mayfly('run', ...flags, '--', 'psql', '-XAtc', query)).toMatchObject({ stdout: `${port}|0\n` })

  const env = { ...process.env, ...server.env() }
  const child = spawn(process.execPath, ['dist/cli.mjs', 'serve', ...flags], { cwd: ROOT, env })
  onTestFinished(() => void child.kill('SIGKILL'))
  const [url] = await once(child.stdout, 'data')
  expect(await value(await connect(String(url).trim()), query)).toBe(Number(port))
  child.kill('SIGTERM')
  expect(await once(child, 'exit')).toEqual([0, null])
  expect(await apartFromTemplates()).toEqual([])
})
