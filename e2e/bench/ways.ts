/** The ways in which a suite can give each test a clean database. */
import { createNativeDatabase, NATIVE_URL, nativeUrl, onNative } from './measure.ts'
import { type Way, WORKERS } from './suite.ts'

/** On the native server: the template, and with a worker's number, that worker's database. */
export const SUITE_DATABASE = 'suite'

const PG = { pg: 'pg' }
/** Code for the URL of a worker's database. */
export const WORKER_URL = `${JSON.stringify(nativeUrl(SUITE_DATABASE))} + worker`
const OWN_CLIENT = `const client = new pg.Client(${WORKER_URL})
  beforeAll(() => client.connect()); afterAll(() => client.end())`
const WITH_TEST_DB = {
  imports: { '{ withTestDb }': 'mayflydb' },
  body: '() => withTestDb({ schema: SCHEMA }, oneTest)',
}

export const WAYS = {
  empty: { body: '() => {}' },
  configuredEmpty: { configured: true, body: '() => {}' },
  rollback: {
    imports: PG,
    head: `${OWN_CLIENT}; beforeEach(() => client.query('begin')); afterEach(() => client.query('rollback'))`,
    body: '() => oneTest(client)',
  },
  truncate: {
    imports: PG,
    head: `${OWN_CLIENT}; afterEach(() => client.query('truncate t0 restart identity cascade'))`,
    body: '() => oneTest(client)',
  },
  templates: {
    imports: PG,
    head: `const admin = new pg.Client(${JSON.stringify(NATIVE_URL)}); beforeAll(() => admin.connect()); afterAll(() => admin.end())`,
    body: `() => withNativeCopy(pg, admin, '${SUITE_DATABASE}', process.env.STRATEGY, oneTest)`,
  },
  pglite: {
    imports: { '{ PGlite }': '@electric-sql/pglite' },
    head: 'const source = await PGlite.create(); await source.exec(SCHEMA)',
    body: 'async () => { const db = await source.clone(); await oneTest(db); await db.close() }',
  },
  configured: {
    configured: true,
    imports: PG,
    head: 'const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL }); afterAll(() => pool.end())',
    body: '() => oneTest(pool)',
  },
  configuredWithTestDb: { ...WITH_TEST_DB, configured: true },
  configuredFixture: {
    configured: true,
    imports: { '{ createTest }': 'mayflydb/vitest' },
    head: 'check = createTest({ schema: SCHEMA })',
    body: '({ db }) => oneTest(db)',
  },
  withTestDb: WITH_TEST_DB,
} satisfies Record<string, Way>

/** Makes each worker's database on the native server anew, so that no run pays for the dead rows of another. */
export async function renewWorkerDatabases(schema: string): Promise<void> {
  for (let worker = 1; worker <= WORKERS; worker++) {
    await onNative('postgres', (admin) => admin.query(`drop database if exists ${SUITE_DATABASE}${worker}`))
    await createNativeDatabase(SUITE_DATABASE + worker, schema)
  }
}
