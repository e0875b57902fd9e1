/** A migration tool that takes its address from `.env`, and so never sees the test database. */
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runBesideDev } from '../support/dev-database.ts'
import { ROOT } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const OPTIONS = `{ migrations: commandMigrations([process.execPath, 'tool.cjs'], { watch: 'tool.cjs' }), seed: './seed.sql' }`
const FILES = {
  'tool.cjs': `
    const client = new (require('pg').Client)(require('dotenv').parse(require('fs').readFileSync('.env')).DATABASE_URL)
    client.connect().then(() => client.query('create table t ()')).then(() => client.end())`,
  'seed.sql': 'create table seeded ()',
  'a.test.cjs': `test('has the seed', async () => {
    const pool = new (require('pg').Pool)({ connectionString: process.env.DATABASE_URL })
    expect((await pool.query('table seeded').finally(() => pool.end())).rows).toEqual([])
  })`,
  'vitest.config.mjs': `
    import { commandMigrations } from 'mayflydb'
    import { mayfly } from 'mayflydb/vitest/plugin'
    export default { plugins: [mayfly(${OPTIONS})], test: { globals: true, testTimeout: 60000 } }`,
  'jest.config.cjs': `
    const { commandMigrations } = require('mayflydb')
    module.exports = require('mayflydb/jest-config').withMayfly(${OPTIONS},
      { testMatch: ['<rootDir>/*.test.cjs'], transform: {}, testTimeout: 60000 })`,
}

test.each([
  ['Vitest', [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run']],
  ['Jest', [join(ROOT, 'node_modules/jest/bin/jest.js')]],
])('under %s, the run warns, and leaves nothing for the next one to find', async (_, args) => {
  const cwd = createProject(undefined, FILES)
  const cache = join(cwd, 'cache')
  const variables = { MAYFLY_CACHE: '1', MAYFLY_CACHE_DIR: cache }
  const { status, output, reachedDev } = await runBesideDev(cwd, [process.execPath, ...args], variables)
  expect({ status, reachedDev }, output).toEqual({ status: 0, reachedDev: ['create table t ()'] })
  expect(output).toMatch(/MAYFLY_NEVER_CONNECTED.*tool.cjs.*may have reached another database/)
  expect(readdirSync(cache).filter((name) => name.includes('.template'))).toEqual([])
})
