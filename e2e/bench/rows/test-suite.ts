import { createNativeDatabase, elapsed, race } from '../measure.ts'
import { suiteOf, WORKERS } from '../suite.ts'
import { SUITE_DATABASE, WAYS } from '../ways.ts'
import { SCHEMA } from '../workload.js'

const SIZE = { files: 16, tests: 20 }
const ROUNDS = { rounds: 3, warmUp: 1 }
const MS_PER_SECOND = 1000
/** All 16 would take PGlite many minutes, so its time for these is scaled up. */
const PGLITE_FILES = WORKERS

/** Each way's name in the table, and the most times rollback's time that it should take. */
const ROWS = {
  Vitest: {
    empty: ['empty tests, no database'],
    rollback: ['native, each test rolled back'],
    configured: ['**Mayfly**, the plugin', 1.3],
    configuredWithTestDb: ['**Mayfly**, the plugin and `withTestDb`', 1.4],
    configuredFixture: ['**Mayfly**, the plugin and `createTest`', 1.4],
    withTestDb: ['**Mayfly**, `withTestDb` alone', 1.8],
  },
  Jest: {
    empty: ['empty tests, no database'],
    rollback: ['native, each test rolled back'],
    configured: ['**Mayfly**, `withMayfly`', 1.4],
  },
}

function rowOf(runner: string, [name, most]: Array<string | number>, ms: number, rollback: number) {
  const [mayfly, theirs] = [ms / MS_PER_SECOND, rollback / MS_PER_SECOND]
  const reach = most && 1 / (most as number)
  return { work: `${runner}: ${name}`, isWholeRun: true, unit: 's', mayfly, peer: 'rollback', theirs, reach }
}

async function once(way, size, env = {}): Promise<number> {
  using suite = suiteOf('Vitest', way, size)
  return await elapsed(() => suite.run(env))
}

/** These are far enough from the rest for one run, on one Node, to tell. */
async function* slowWays(rollback: number) {
  yield rowOf('Vitest', ['native, `TRUNCATE` after each test'], await once(WAYS.truncate, SIZE), rollback)
  const copying = (STRATEGY: string, files: number) => once(WAYS.templates, { ...SIZE, files }, { STRATEGY })
  const faster = (await copying('file_copy', WORKERS)) < (await copying('wal_log', WORKERS)) ? 'file_copy' : 'wal_log'
  yield rowOf('Vitest', ['native, a template copied for each test'], await copying(faster, SIZE.files), rollback)
  const pglite = ((await once(WAYS.pglite, { ...SIZE, files: PGLITE_FILES })) * SIZE.files) / PGLITE_FILES
  yield rowOf('Vitest', ['PGlite, cloned for each test'], pglite, rollback)
}

export default async function* () {
  await createNativeDatabase(SUITE_DATABASE, SCHEMA)
  for (let worker = 1; worker <= WORKERS; worker++) await createNativeDatabase(SUITE_DATABASE + worker, SCHEMA)
  for (const [runner, rows] of Object.entries(ROWS)) {
    const suites = Object.keys(rows).map((way) => [way, suiteOf(runner as 'Jest', WAYS[way], SIZE)] as const)
    try {
      const times = await race(Object.fromEntries(suites.map(([way, suite]) => [way, () => suite.run()])), ROUNDS)
      for (const [way, row] of Object.entries(rows)) yield rowOf(runner, row, times[way], times.rollback)
      if (runner === 'Vitest' && !process.env.BENCH_AGAIN) yield* slowWays(times.rollback)
    } finally {
      for (const [, suite] of suites) suite[Symbol.dispose]()
    }
  }
}
