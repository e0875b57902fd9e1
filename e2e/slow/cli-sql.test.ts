/** The SQL tools as they are published. Their behaviour is tested in process, in the workspaces. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { startEditor } from '../../packages/cli/test/support/editor.ts'
import { ROOT, run } from '../support/programs.ts'
import { createProject } from '../support/project.ts'

const BIN = join(ROOT, 'dist/cli.mjs')
const FIXTURES = join(ROOT, 'fixtures/sql')

test('mayfly lint', async () => {
  const stdout = readFileSync(join(FIXTURES, 'golden/lint.txt'), 'utf8')
  expect(await run(process.execPath, [BIN, 'lint', 'mistakes.sql'], { cwd: FIXTURES })).toEqual({
    status: 1,
    stdout,
    stderr: '',
  })
})

test('mayfly lsp answers an editor, and exits by itself', async () => {
  const server = spawn(process.execPath, [BIN, 'lsp'], { stdio: ['pipe', 'pipe', 'inherit'] })
  onTestFinished(() => void server.kill('SIGKILL'))
  const exited = once(server, 'exit')
  const editor = await startEditor(join(FIXTURES, 'project'), server.stdout, server.stdin)
  await editor.open('a.sql', 'select nope from users')
  await editor.diagnostics('a.sql', ['42703'])
  await editor.quit()
  expect(await exited).toEqual([0, null])
})

test("Jest's CommonJS mode loads the parser only for a SQL matcher", async () => {
  const cwd = createProject(undefined, {
    'sql.test.js': `
      let mockLoads = 0
      jest.mock('libpg-query', () => (mockLoads++, jest.requireActual('libpg-query')))
      require('mayflydb')
      require('mayflydb/jest')
      test('lazy', async () => {
        expect(mockLoads).toBe(0)
        await expect('select id from users').toReferenceTables(['users'])
        await expect('selec').not.toBeValidSql()
        expect(mockLoads).toBe(1)
        expect(await require('mayflydb/sql').format('commit')).toBe('COMMIT\\n')
      })`,
  })
  const { status, stderr } = await run(process.execPath, [join(ROOT, 'node_modules/jest/bin/jest.js')], { cwd })
  expect(status, stderr).toBe(0)
})

test('so does Vitest', async () => {
  const cwd = createProject(undefined, {
    'vitest.config.js': 'export default {}',
    'sql.test.mjs': `
      import { createRequire } from 'node:module'
      import 'mayflydb'
      import 'mayflydb/vitest'
      import { expect, test } from 'vitest'
      const loaded = () => Object.keys(createRequire(import.meta.url).cache).filter((file) => /libpg-query|sql-assertions/.test(file))
      test('lazy', async () => {
        expect(loaded()).toEqual([])
        await expect('select id from users').toSelectColumns(['id'])
        expect(loaded()).not.toEqual([])
      }, 60_000)`,
  })
  const { status, stdout, stderr } = await run(
    process.execPath,
    [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'],
    { cwd },
  )
  expect(status, stdout + stderr).toBe(0)
})
