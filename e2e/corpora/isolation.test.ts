/** PostgreSQL's own isolation specs, run by its own tester, must print what they print on native PostgreSQL. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync, readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { createTestDb } from '@mayfly/core'
import { expect, test } from 'vitest'
import { output, temporaryFolder } from '../support/programs.ts'
import { corpusFolder } from './corpus.ts'

const SPEC_TIMEOUT_MS = 120_000

const folder = corpusFolder('isolation')
const tester = join((await output('pg_config', ['--pkglibdir'])).trim(), 'pgxs/src/test/isolation/isolationtester')
const specs = readdirSync(folder)
  .filter((file) => file.endsWith('.spec'))
  .map((file) => basename(file, '.spec'))

test.each(specs)('%s', async (spec) => {
  await using db = await createTestDb({ locale: 'C', settings: { max_prepared_transactions: 10 } })
  using scratch = temporaryFolder()
  const printed = join(scratch.path, 'printed')
  // One descriptor for both outputs keeps them in the order in which they were written.
  const [input, log] = [openSync(join(folder, `${spec}.spec`), 'r'), openSync(printed, 'w')]
  const env = { PGDATESTYLE: 'Postgres, MDY', PGTZ: 'America/Los_Angeles', PGAPPNAME: `isolation/${spec}` }
  const child = spawn(tester, [db.url], { env, stdio: [input, log, log], timeout: SPEC_TIMEOUT_MS })
  for (const descriptor of [input, log]) closeSync(descriptor)
  const [status] = await once(child, 'close')
  expect(readFileSync(printed, 'utf8')).toBe(readFileSync(join(folder, `${spec}.out`), 'utf8'))
  expect(status).toBe(0)
})
