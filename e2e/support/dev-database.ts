/** The developer's own database, which no run may touch, and what a run of `fixtures/runners/guarded` must give. */
import { readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { ExpectStatic } from 'vitest'
import { createTestDb } from '../../packages/core/src/index.ts'
import { run } from './programs.ts'

const REPORT = 'report.json'
export const VITEST_REPORT = ['--reporter=default', '--reporter=json', `--outputFile=${REPORT}`]
export const JEST_REPORT = ['--json', `--outputFile=${REPORT}`]
export const NOTHING_CONNECTED = 'nothing connected to a test database'

/** Runs a program in a project whose `.env` and shell both name another database. Gives the statements that reached it. */
export async function runBesideDev(cwd: string, [program, ...args]: string[], variables: Record<string, string> = {}) {
  await using dev = await createTestDb({ schema: "create table note (body text); insert into note values ('dev')" })
  const { hostname, port } = new URL(dev.url)
  const named = { DATABASE_URL: dev.url, PGHOSTADDR: hostname, PGHOST_TEST: hostname, PGPORT_TEST: port }
  const lines = Object.entries(named).map(([name, value]) => `${name}=${value}\n`)
  writeFileSync(join(cwd, '.env'), lines.join(''))
  const env = { ...named, DEV_URL: dev.url, NO_COLOR: '1', FORCE_COLOR: '0', ...variables }
  const { status, stdout, stderr } = await run(program, args, { cwd, env })
  return { cwd, status, output: stdout + stderr, reachedDev: dev.history.map(({ sql }) => sql) }
}

/** For a run with one of the reports above. `passing` names the files that must pass, beside `right`. */
export function expectGuarded(
  expect: ExpectStatic,
  { cwd, output, reachedDev }: Awaited<ReturnType<typeof runBesideDev>>,
  passing: string[],
): void {
  expect(reachedDev, output).toEqual([])
  expect(output).toMatch(/Tests:? +\d/)
  const outcomes = JSON.parse(readFileSync(join(cwd, REPORT), 'utf8')).testResults.map(({ name, status, message }) => [
    basename(name, '.test.cjs'),
    status === 'passed' ? status : /(\w+) was changed.*guard: false/s.exec(message)?.[1],
  ])
  expect(Object.fromEntries(outcomes), output).toEqual({
    'override-at-import': 'DATABASE_URL',
    'override-caught': 'DATABASE_URL',
    'override-by-copy': 'PGPORT_TEST',
    'override-in-hook': 'DATABASE_URL',
    ...Object.fromEntries(['right', ...passing].map((name) => [name, 'passed'])),
  })
  expect(output).not.toMatch(/^\s*A HOOK RAN$/m)
  expect(output).not.toContain(NOTHING_CONNECTED)
}
