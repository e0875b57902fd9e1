import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, run } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const TSC = ['typescript/bin/tsc', '--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext']

/** Valid as JavaScript and as TypeScript. */
const TESTS = `
  test('passes', () => withTestDb({ schema: 'create table t (id int primary key)' }, async (db) => {
    await db.query('select * from t where id = $1', [1])
    expect(db).toHaveRunQuery(/from t/, [1])
    expect(db.history).not.toHaveRunQueries({ min: 2 })
    await expect(db).toUseIndex('select * from t where id = $1', 't_pkey', [1]).then(() => {})
    // @ts-expect-error
    expect(() => expect(db).toHaveRunQueries('1')).toThrow('"count" must be')
    expect(Object.keys(matchers)).toContain('toUseIndex')
  }), 60000)
  test('fails', () => withTestDb({ schema: 'create table t (id int primary key)' }, async (db) => {
    for (const id of [1, 2]) await db.query('select * from t where id = ' + id)
    expect(db).toHaveNoRepeatedQueries()
  }), 60000)`
const FAILURE = /2 times:\s+\[\d+\] select \* from t where id = 1/

const source = (subpath, globalsFrom) => `
  import { matchers, withTestDb } from 'mayflydb/${subpath}'
  ${globalsFrom ? `import { expect, test } from '${globalsFrom}'` : ''}
  ${TESTS}`

async function tool(cwd, [program, ...args], nodeFlags = []) {
  const command = [...nodeFlags, join(ROOT, 'node_modules', program), ...args]
  const { status, stdout, stderr } = await run(process.execPath, command, { cwd, env: { NO_COLOR: '1' } })
  return { status, output: stdout + stderr }
}

test('importing mayflydb/vitest registers the matchers', async () => {
  const files = { 'a.test.mjs': source('vitest', 'vitest'), 'vitest.config.mjs': 'export default {}' }
  const { output } = await tool(createProject(undefined, files), ['vitest/vitest.mjs', 'run'])
  expect(output).toMatch(/Tests +1 failed \| 1 passed/)
  expect(output).toMatch(FAILURE)
})

test('importing mayflydb/jest registers them in both module formats, without injected globals', async () => {
  const module = source('jest', '@jest/globals')
  const cwd = createProject(undefined, {
    'package.json': JSON.stringify({ jest: { injectGlobals: false, transform: {}, testRegex: '\\.test\\.[cm]js$' } }),
    'a.test.mjs': module,
    'b.test.cjs': module.replace(/import (.*) from (.*)/g, 'const $1 = require($2)'),
  })
  const { output } = await tool(cwd, ['jest/bin/jest.js', '--runInBand'], ['--experimental-vm-modules'])
  expect(output).toMatch(/Tests: +2 failed, 2 passed/)
  expect(output).toMatch(FAILURE)
})

test.each([
  ['vitest', 'node', { 'a.mts': source('vitest', 'vitest') }],
  ['@jest/globals', 'node', { 'a.mts': source('jest', '@jest/globals') }],
  ['@types/jest', 'node,jest', { 'a.cts': source('jest') }],
])('they are typed for %s', async (_, types, files) => {
  const outcome = await tool(createProject(undefined, files), [...TSC, '--types', types, ...Object.keys(files)])
  expect(outcome).toEqual({ status: 0, output: '' })
})
