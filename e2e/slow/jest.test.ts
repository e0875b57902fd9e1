import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, run } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const JEST = join(ROOT, 'node_modules/jest/bin/jest.js')
const COUNT_COMPILES = `
  const { compile } = WebAssembly
  WebAssembly.compile = (bytes) => (bytes.length > 1e6 && console.log('COMPILING THE ENGINE'), compile(bytes))`

async function jest(cwd, args, nodeFlags = []) {
  const { status, stdout, stderr } = await run(process.execPath, [...nodeFlags, JEST, ...args], {
    cwd,
    env: { FORCE_COLOR: '0' },
  })
  return { status, output: stdout + stderr }
}

test('in CommonJS mode, the environment and withTestDb share one engine and leave no handle open', async () => {
  const cwd = createProject('runners/jest', { 'count.cjs': COUNT_COMPILES })
  const { status, output } = await jest(cwd, ['--detectOpenHandles', '\\.test\\.js'], ['--require', './count.cjs'])
  expect(output).toMatch(/Tests: +1 skipped, 11 passed, 12 total/)
  expect(output).not.toMatch(/open handle|did not exit/)
  expect(output.match(/COMPILING THE ENGINE/g)).toHaveLength(1)
  expect(status, output).toBe(0)
})

test('in ESM mode, and in workers', async () => {
  const { status, output } = await jest(
    createProject('runners/jest'),
    ['--maxWorkers=2', '--no-cache', 'module', 'no-reset'],
    ['--experimental-vm-modules'],
  )
  expect(output).toMatch(/Tests: +3 passed, 3 total/)
  expect(output).not.toContain('failed to exit gracefully')
  expect(status, output).toBe(0)
})

test('a failing test prints its last statements, and a bad option is named', async () => {
  const cwd = createProject('runners/jest', {
    'bad-test.js': "test('fails', () => require('./app.js').addNote(null))",
  })
  const { status, output } = await jest(cwd, ['--runInBand', '--testMatch=**/bad-*.js'])
  expect(output).toContain('returning id [ null ] -> 23502')
  expect(output).toContain('The option "seeds" is unknown')
  expect(status).toBe(1)
})

test('a pool that is never ended does not hold Jest for its idle timer, and the report names what a reset ended', async () => {
  const cwd = createProject('runners/jest', {
    'jest.config.js': `module.exports = require('mayflydb/jest-config').withMayfly(
      { migrations: '<rootDir>/migrations' }, { transform: {}, testTimeout: 60000 })`,
    'held.test.js': `
      const { pool } = require('./app.js')
      // Were it waited for, the run would be killed.
      pool.options.idleTimeoutMillis = 3600000
      let holder
      beforeAll(async () => {
        holder = await pool.connect()
        await holder.query('select pg_advisory_lock(7)')
        await holder.query('begin')
      })
      test('relies on the lock', async () => {
        expect((await pool.query('select pg_try_advisory_lock(7) as got')).rows).toEqual([{ got: false }])
      })`,
  })
  const { status, output } = await jest(cwd, ['--detectOpenHandles', 'held', 'app.test', 'no-reset'])
  expect(output).toMatch(/Tests: +1 failed, 1 skipped, 7 passed/)
  expect(output).toContain('A reset ended the advisory lock 7')
  expect(output).toMatch(/A reset ended .*transaction/)
  expect(output).not.toMatch(/open handle|did not exit/)
  expect(status, output).toBe(1)
})

test('in workers, the environment refuses a step that JSON has emptied, and names withMayfly', async () => {
  const cwd = createProject('runners/jest', {
    'jest.config.js': `module.exports = { testEnvironment: 'mayflydb/jest-environment', transform: {},
      testEnvironmentOptions: { migrations: require('mayflydb').commandMigrations('migrate') } }`,
  })
  const { status, output } = await jest(cwd, ['--maxWorkers=2', '--no-cache', 'app.test', 'no-reset'])
  expect(output).toContain('Use withMayfly from "mayflydb/jest-config"')
  expect(status).toBe(1)
})

test('the promise that withMayfly gives for projects named by paths cannot be spread by mistake', async () => {
  const cwd = createProject('runners/guarded', {
    'spread.cjs': "module.exports = { ...require('./jest.config.cjs'), verbose: true }",
  })
  const { status, output } = await jest(cwd, ['--config=spread.cjs'])
  expect(output).toContain('put all settings inside the call')
  expect(status).toBe(1)
})
