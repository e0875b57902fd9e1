import assert from 'node:assert/strict'
import { join } from 'node:path'
import { output, ROOT } from '../../support/programs.ts'
import { projectFolder } from '../../support/project.ts'
import { createNativeDatabase, elapsed, NATIVE_URL } from '../measure.ts'
import { SCHEMA } from '../workload.js'

const FILES = 50
const TESTS = 20
/** All 50 would take PGlite a quarter of an hour, so its time for these is scaled up. */
const PGLITE_FILES = 2
const TIMEOUT_MS = 600_000
const WORKLOAD = `import { oneTest, SCHEMA, withNativeCopy } from ${JSON.stringify(join(ROOT, 'e2e/bench/workload.js'))}`

/** For each way: Vitest's plugins, what a file starts with, and a test's function. */
const WAYS = {
  plugin: {
    plugins: "[(await import('mayflydb/vitest/plugin')).mayfly({ schema: SCHEMA })]",
    head: "import { test } from 'vitest'; import pg from 'pg'; const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL })",
    body: '() => oneTest(pool)',
  },
  fixture: {
    head: "import { createTest } from 'mayflydb/vitest'; const test = createTest({ schema: SCHEMA })",
    body: '({ db }) => oneTest(db)',
  },
  native: {
    head: `import { test } from 'vitest'; import pg from 'pg'; const admin = new pg.Client(${JSON.stringify(NATIVE_URL)}); await admin.connect()`,
    body: "() => withNativeCopy(pg, admin, 'suite', process.env.STRATEGY, oneTest)",
  },
  pglite: {
    head: "import { test } from 'vitest'; import { PGlite } from '@electric-sql/pglite'; const source = await PGlite.create(); await source.exec(SCHEMA)",
    body: 'async () => { const db = await source.clone(); await oneTest(db); await db.close() }',
  },
}

async function secondsFor({ plugins = '[]', head, body }, count: number = FILES, env = {}): Promise<number> {
  const file = `${WORKLOAD}\n${head}\nfor (let n = 0; n < ${TESTS}; n++) test(String(n), ${body})`
  using project = projectFolder(undefined, {
    'vitest.config.mjs': `${WORKLOAD}\nexport default { plugins: ${plugins}, test: { testTimeout: 60000 } }`,
    ...Object.fromEntries(Array.from({ length: count }, (_, n) => [`${n}.test.mjs`, file])),
  })
  const options = { cwd: project.path, timeout: TIMEOUT_MS, env: { NO_COLOR: '1', MAYFLY_CACHE: '', ...env } }
  const ms = await elapsed(async () => {
    const report = await output(process.execPath, [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'], options)
    assert.match(report, new RegExp(`Tests +${count * TESTS} passed`))
  })
  return ms / 1000
}

export default async function* () {
  await createNativeDatabase('suite', SCHEMA)
  const nativeWith = (STRATEGY: string, count: number): Promise<number> => secondsFor(WAYS.native, count, { STRATEGY })
  const faster =
    (await nativeWith('file_copy', PGLITE_FILES)) < (await nativeWith('wal_log', PGLITE_FILES))
      ? 'file_copy'
      : 'wal_log'
  const native = await nativeWith(faster, FILES)
  const pglite = ((await secondsFor(WAYS.pglite, PGLITE_FILES)) * FILES) / PGLITE_FILES
  for (const [way, name] of [
    [WAYS.plugin, 'the plugin'],
    [WAYS.fixture, 'createTest'],
  ]) {
    const row = {
      work: `${FILES} Vitest files of ${TESTS} tests, with ${name}`,
      unit: 's',
      mayfly: await secondsFor(way),
    }
    yield { ...row, peer: 'native templates', theirs: native, reach: 2 }
    yield { ...row, peer: 'PGlite clones', theirs: pglite, reach: 10 }
  }
}
