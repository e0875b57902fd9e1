import {
  type Check,
  fieldProblem,
  invalidOption,
  isRecord,
  MayflyError,
  mustBe,
  oneOf,
  wholeNumberFrom,
} from '@mayfly/base'
import { isFixedSetting } from '@mayfly/engine'
import { isUrl } from './paths.ts'
import { type Snapshot, templateOf } from './snapshot.ts'
import type { TestDb } from './test-db.ts'

/**
 * A way to migrate that can say when its result would change. Migrators with equal fingerprints share a template.
 *
 * @example
 * const migrator: Migrator = { fingerprint: () => 'v3', migrate: (db) => runMyTool(db.url) }
 */
export interface Migrator {
  fingerprint(): string | Promise<string>
  migrate(db: TestDb): unknown
}

/** The path of a SQL file, a migration folder or CSV files; a function; or a `Migrator`. */
export type Step = string | URL | ((db: TestDb) => unknown) | Migrator

/** Equal options, `name` aside, build one template, once. */
export interface TestDbOptions {
  /** The database's name. Default: a unique one. */
  name?: string
  /** SQL text, applied first. */
  schema?: string
  /** Applied after `schema`. */
  migrations?: Step | readonly Step[]
  /** Applied after `migrations`. */
  seed?: Step | readonly Step[]
  /** A snapshot to start from, in place of an empty database. */
  from?: Snapshot
  /** PostgreSQL settings, such as `{ timezone: 'Europe/Paris' }`. */
  settings?: Readonly<Record<string, string | number | boolean>>
  /** How text sorts: `'en-US'`, the default, in dictionary order; `'C'` by bytes. */
  locale?: 'en-US' | 'C'
  /** Bytes by which tables and indexes may grow, beyond the template, before writes fail with 53100. */
  maxSize?: number
  /** Where PostgreSQL runs. `'worker'` is slower, but answers while this thread is blocked, as by `execSync`. */
  thread?: 'main' | 'worker'
  /** The URL of a PostgreSQL server to use in place of the embedded engine; false for none. Default: `MAYFLY_SERVER_URL`. */
  server?: string | false
}

/** PostgreSQL cuts longer names short. */
const MAX_NAME_BYTES = 63
const SETTING_NAME = /^(?!include(_dir|_if_exists)?$)[a-z_]\w*(\.[a-z_]\w*)?$/i

const CHECKS: Record<keyof TestDbOptions, Check> = {
  name: (value) => (typeof value === 'string' ? nameProblem(value) : mustBe('a string', value)),
  schema: (value) => (typeof value === 'string' ? undefined : mustBe('SQL text', value)),
  migrations: stepsProblem,
  seed: stepsProblem,
  from: (value) => (templateOf(value) ? undefined : mustBe('what "await db.snapshot()" gave', value)),
  settings: settingsProblem,
  locale: oneOf('en-US', 'C'),
  maxSize: wholeNumberFrom(0),
  thread: oneOf('main', 'worker'),
  // The value is not shown, as it may hold a password.
  server: (value) =>
    value === false || (typeof value === 'string' && value !== '')
      ? undefined
      : 'must be a postgres:// URL in a string, or false',
}

export function validateOptions(options: unknown): asserts options is TestDbOptions {
  if (!isRecord(options)) throw new MayflyError('MAYFLY_INVALID_OPTION', `The options ${mustBe('an object', options)}.`)
  const problem = fieldProblem(options, CHECKS)
  if (problem) throw invalidOption(...problem)
  const { from, locale } = options
  if (from && locale && locale !== templateOf(from)?.locale) {
    throw invalidOption(
      'locale',
      'differs from that of the snapshot in "from", whose indexes are already sorted. Leave it out',
    )
  }
}

export function nameProblem(name: string): string | undefined {
  if (name === '' || Buffer.byteLength(name) > MAX_NAME_BYTES) return `must be 1 to ${MAX_NAME_BYTES} bytes long`
  if (/[\0\p{Surrogate}]/u.test(name)) return 'must not hold a NUL or half of a surrogate pair'
  if (name === 'template0' || name === 'template1') return "must not be that of one of PostgreSQL's own templates"
  return undefined
}

function isStep(step: unknown): boolean {
  if (typeof step === 'string') return step !== ''
  if (isUrl(step)) return step.protocol === 'file:'
  const migrator = step as Partial<Migrator> | null | undefined
  return (
    typeof step === 'function' ||
    (typeof migrator?.fingerprint === 'function' && typeof migrator.migrate === 'function')
  )
}

function stepsProblem(value: unknown): string | undefined {
  const steps = [value].flat()
  const bad = steps.findIndex((step) => !isStep(step))
  return bad < 0
    ? undefined
    : mustBe('a path, a function, a { fingerprint, migrate } object, or a list of those', steps[bad])
}

function settingsProblem(settings: unknown): string | undefined {
  if (!isRecord(settings)) return mustBe('an object of PostgreSQL settings', settings)
  for (const [name, value] of Object.entries(settings)) {
    if (!SETTING_NAME.test(name)) return `has "${name}", which is not the name of a setting`
    if (isFixedSetting(name)) return `has "${name}", a server-wide setting that Mayfly cannot change. Leave it out`
    const isScalar =
      (typeof value === 'string' && !value.includes('\0')) || typeof value === 'boolean' || Number.isFinite(value)
    if (!isScalar) return `has "${name}", which ${mustBe('a string, a number or a boolean', value)}`
  }
  return undefined
}
