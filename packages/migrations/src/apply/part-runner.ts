import { readScript } from '@mayfly/script'
import { type Migration, type MigrationPart, type MigrationScript, scriptsOf } from '../folders/migration.ts'
import type { Reading } from '../load-options.ts'
import { assertFilled, Placeholders, type Session, shouldRun } from '../placeholders/placeholders.ts'
import type { ScriptRunner } from './script-runner.ts'

const SESSION = `select pg_catalog.current_database() as database, session_user as user,
  coalesce(pg_catalog.current_schema(), pg_catalog.current_setting('search_path')) as schema`

/** Runs the scripts of a part, with their callbacks, conditions and placeholders. */
export class PartRunner {
  readonly #runner: ScriptRunner
  readonly #given: Reading['placeholders']
  readonly #session: Session | undefined

  private constructor(runner: ScriptRunner, given: Reading['placeholders'], session?: Session) {
    this.#runner = runner
    this.#given = given
    this.#session = session
  }

  /** Rejects if a placeholder of these migrations has no value. */
  static async open(
    runner: ScriptRunner,
    migrations: Migration[],
    given: Reading['placeholders'],
  ): Promise<PartRunner> {
    const needsValues = migrations.some(({ up }) => scriptsOf(up).some((each) => each.placeholders ?? each.condition))
    if (!needsValues) return new PartRunner(runner, given)
    const [session] = (await (await runner.connect()).query(SESSION)).rows
    assertFilled(migrations, given, session)
    return new PartRunner(runner, given, session)
  }

  /** Returns false if the part's condition kept it from running. */
  async run({ before = [], scripts, after = [], transaction }: MigrationPart): Promise<boolean> {
    if (!scripts.every((script) => shouldRun(script, this.#given, this.#session))) return false
    await this.#runScripts([...before, ...scripts, ...after], transaction === 'implicit')
    return true
  }

  /** Fills any text as the part's own script is filled. */
  fillerOf({ scripts: [script] }: MigrationPart): (text: string) => string {
    const placeholders = script && this.#placeholdersOf(script)
    return (text) => (placeholders ? placeholders.fillText(text, script.start) : text)
  }

  async #runScripts(scripts: MigrationScript[], keepsTransaction: boolean): Promise<void> {
    const runner = this.#runner
    for (const script of scripts.filter((each) => shouldRun(each, this.#given, this.#session))) {
      const placeholders = this.#placeholdersOf(script)
      for (const step of readScript(script)) {
        if (step.kind !== 'statement') {
          await runner.perform(step)
          continue
        }
        if (script.beforeEachStatement) await this.#runScripts(script.beforeEachStatement, keepsTransaction)
        if (keepsTransaction && !runner.inTransaction) await runner.control('begin', step.position)
        await runner.perform(placeholders?.fill(step) ?? step)
        if (script.afterEachStatement) await this.#runScripts(script.afterEachStatement, keepsTransaction)
      }
    }
  }

  #placeholdersOf({ placeholders, start }: MigrationScript): Placeholders | undefined {
    return placeholders && new Placeholders(placeholders, start.file, this.#given, this.#session)
  }
}
