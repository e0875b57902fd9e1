import { invalidOption, MayflyError } from '@mayfly/base'
import type { Snapshot, TestDbOptions } from '@mayfly/core'
import { environmentFor, OVERRIDING_VARIABLES, TestDb } from '@mayfly/core'

/** The options of the Vitest plugin and the Jest environment. */
export interface RunnerOptions extends TestDbOptions {
  /** More variables to set to the database's URL, beside `DATABASE_URL`. */
  env?: string | readonly string[]
  /** With false, each file still gets a fresh database, but its tests share it. */
  reset?: boolean
}

export interface RunnerSettings {
  variables: string[]
  reset: boolean
}

/** A `describe` block, or the file. */
interface Level {
  suite: unknown
  /** What each of its tests starts from. Taken when its `beforeAll` hooks are over. */
  baseline?: Snapshot
}

/** Where a test's global object keeps its file's database. */
const CURRENT = Symbol.for('mayflydb.fileDatabase')
type Holder = { [CURRENT]?: FileDatabase }

export function splitRunnerOptions({
  env = [],
  reset = true,
  ...options
}: RunnerOptions): [RunnerSettings, TestDbOptions] {
  const variables = [env].flat()
  if (!variables.every((name) => typeof name === 'string' && name !== ''))
    throw invalidOption('env', 'must be the name of a variable, or a list of names')
  if (typeof reset !== 'boolean') throw invalidOption('reset', 'must be true or false')
  return [{ variables, reset }, options]
}

/** One test file's database. Each test starts from what the `beforeAll` hooks of the blocks around it left. */
export class FileDatabase {
  readonly db: TestDb
  resets: boolean
  readonly #levels: Level[] = []
  #running = 0
  #ready: Promise<void> = Promise.resolve()

  /** `global` is the tests' global object, whose environment is pointed at `db`. */
  constructor(db: TestDb, { variables, reset }: RunnerSettings, global: { process: { env: NodeJS.ProcessEnv } }) {
    this.db = db
    this.resets = reset
    const { env } = global.process
    for (const name of OVERRIDING_VARIABLES) delete env[name]
    Object.assign(env, environmentFor(db.url), Object.fromEntries(variables.map((name) => [name, db.url])))
    ;(global as Holder)[CURRENT] = this
  }

  /** Before the `beforeAll` hooks of a block. `suites` leads from the file to it. */
  enterSuite(suites: unknown[]): Promise<void> {
    return this.#prepare(suites.slice(0, -1), suites.slice(-1))
  }

  /** Before the `beforeEach` hooks of a test. `suites` leads from the file to its block. */
  enterTest(suites: unknown[]): Promise<void> {
    const ready = this.#prepare(suites, [])
    this.#running++
    return ready
  }

  leaveTest(): void {
    this.#running--
  }

  #prepare(around: unknown[], entered: unknown[]): Promise<void> {
    // Concurrent tests share one URL, so only the first of them gets a reset.
    if (!this.resets || this.#running > 0) return this.#ready
    const settle = async (): Promise<void> => {
      while (this.#levels.length > 1 && !around.includes(this.#levels.at(-1)?.suite)) this.#levels.pop()
      if (this.#levels.length === 0) this.#levels.push({ suite: around[0] })
      const level = this.#levels[this.#levels.length - 1]
      level.baseline ??= await this.db.snapshot()
      await this.db.reset(level.baseline)
      this.#levels.push(...entered.map((suite) => ({ suite })))
    }
    this.#ready = this.#ready.then(settle, settle)
    return this.#ready
  }
}

function current(): FileDatabase {
  const file = (globalThis as Holder)[CURRENT]
  if (file) return file
  throw new MayflyError(
    'MAYFLY_NO_FILE_DATABASE',
    'This test file has no database. Add the plugin from "mayflydb/vitest/plugin", or use "mayflydb/jest-environment".',
  )
}

const views = new WeakMap<TestDb, TestDb>()

/**
 * The database that the Vitest plugin or the Jest environment gave this test file, and that `DATABASE_URL` names.
 *
 * @example
 * expect((await fileDb().query('select * from users')).rows).toHaveLength(1)
 */
export function fileDb(): TestDb {
  const { db } = current()
  // Jest's environment runs outside the tests' context. Rows and errors must be made inside it.
  const view = views.get(db) ?? TestDb.over(TestDb.internals(db))
  views.set(db, view)
  return view
}

/**
 * Lets the tests of this file build on each other's data. Call it at the top of the file.
 *
 * @example
 * disableReset()
 */
export function disableReset(): void {
  current().resets = false
}
