import { Socket } from 'node:net'
import { resolve } from 'node:path'
import { createTestDb, type Step } from '@mayfly/core'
import { FileDatabase, type RunnerOptions, reportFailure, splitRunnerOptions } from '@mayfly/runners'
import { TestEnvironment } from 'jest-environment-node'

type Parameters = ConstructorParameters<typeof TestEnvironment>

/** The parts of jest-circus's tree and events that matter here. */
interface Block {
  parent?: Block
  hooks: Array<{ type: string }>
}

interface CircusEvent {
  name: string
  describeBlock?: Block
  hook?: { type: string; parent: Block }
  test?: { parent: Block; errors: unknown[] }
}

/** What `testEnvironmentOptions` may hold for Jest itself. */
const JEST_OPTIONS: ReadonlySet<string> = new Set(['customExportConditions', 'globalsCleanup', 'globalsCleanupMode'])

/**
 * Gives each test file a database at `DATABASE_URL`, set before its imports, and resets it before each test.
 *
 * @example
 * module.exports = { testEnvironment: 'mayflydb/jest-environment', testEnvironmentOptions: { migrations: 'migrations' } }
 */
export default class MayflyEnvironment extends TestEnvironment {
  readonly #options: RunnerOptions
  readonly #entered = new WeakSet<object>()
  #file: FileDatabase | undefined

  constructor(config: Parameters[0], context: Parameters[1]) {
    const { rootDir, testEnvironmentOptions } = config.projectConfig
    const entries = Object.entries(testEnvironmentOptions)
    // Jest's environment would make the rest global variables of the tests.
    const forJest = Object.fromEntries(entries.filter(([name]) => JEST_OPTIONS.has(name)))
    super({ ...config, projectConfig: { ...config.projectConfig, testEnvironmentOptions: forJest } }, context)

    const options: RunnerOptions = Object.fromEntries(entries.filter(([name]) => !JEST_OPTIONS.has(name)))
    const inRoot = (steps: Step | readonly Step[] = []): Step[] =>
      [steps].flat().map((step) => (typeof step === 'string' ? resolve(rootDir, step.replace('<rootDir>', '.')) : step))
    this.#options = { ...options, migrations: inRoot(options.migrations), seed: inRoot(options.seed) }
  }

  override async setup(): Promise<void> {
    await super.setup()
    const [settings, options] = splitRunnerOptions(this.#options)
    this.#file = new FileDatabase(await createTestDb(options), settings, this.global)
  }

  async handleTestEvent({ name, hook, test }: CircusEvent): Promise<void> {
    const file = this.#file as FileDatabase
    if (name === 'hook_start' && hook?.type === 'beforeAll' && hook.parent.parent && !this.#entered.has(hook.parent)) {
      this.#entered.add(hook.parent)
      await file.enterSuite(pathTo(hook.parent))
    } else if (name === 'test_started' && test) {
      this.#entered.add(test)
      await file.enterTest(pathTo(test.parent))
    } else if (name === 'test_done' && test && this.#entered.delete(test)) {
      if (test.errors.length > 0) await reportFailure(file.db, (text) => this.global.console.error(text))
      file.leaveTest()
    }
  }

  override async teardown(): Promise<void> {
    const db = this.#file?.db
    if (db) {
      releaseSocketsTo(db.config.port)
      await db.closeWith({ quietly: true })
    }
    await super.teardown()
  }
}

/** From the file down to the block. */
function pathTo(block: Block): Block[] {
  return block.parent ? [...pathTo(block.parent), block] : [block]
}

/** An application's pool outlives its test file. Its connections lead nowhere now, and must not keep Jest running. */
function releaseSocketsTo(port: number | undefined): void {
  const handles = (process as { _getActiveHandles?(): unknown[] })._getActiveHandles?.() ?? []
  for (const handle of handles) if (handle instanceof Socket && handle.remotePort === port) handle.unref()
}
