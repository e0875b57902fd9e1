import { startOf } from '@mayfly/script'
import type { Migration } from '../folders/migration.ts'
import { statementsOf } from '../folders/transactions.ts'
import { applyPlan } from '../load.ts'
import type { LoadOptions } from '../load-options.ts'
import type { LoadPlan } from '../load-plan.ts'
import { closing, type ScratchDatabase } from './check-options.ts'
import type { Findings } from './finding.ts'
import { compareSchemas, type Difference } from './schema/compare.ts'
import { describeSchema, type Schema } from './schema/describe.ts'

/** Tries each down part on a copy made just after its up part, so that one fault does not show in all the others. */
export class DownTrials {
  readonly #database: ScratchDatabase
  readonly #plan: LoadPlan
  readonly #findings: Findings
  readonly #options: LoadOptions
  /** A base schema beside the migrations has no down parts, and is not expected to. */
  readonly #hasDowns: boolean
  #before: Schema = new Map()

  constructor(database: ScratchDatabase, plan: LoadPlan, findings: Findings, options: LoadOptions) {
    this.#options = options
    this.#database = database
    this.#plan = plan
    this.#findings = findings
    this.#hasDowns = plan.migrations.some(({ down }) => down)
  }

  async beforeUp(): Promise<void> {
    if (this.#hasDowns) this.#before = await describeSchema(this.#database)
  }

  async afterUp(migration: Migration): Promise<void> {
    const { down, name, file } = migration
    if (!down) return this.#reportMissing(migration)
    const { tool } = this.#plan
    const start = down.scripts[0]?.start ?? startOf(file)
    await closing(await this.#database.fork(), async (copy) => {
      const plan: LoadPlan = { tool, migrations: [{ name, file: start.file, up: down }], seeds: [] }
      if (!(await this.#findings.attempt(start.file, () => applyPlan(plan, copy, this.#options)))) return
      const [first] = statementsOf(down.scripts)
      for (const difference of compareSchemas(this.#before, await describeSchema(copy))) {
        this.#findings.add('error', 'down-mismatch', explain(difference), first?.position ?? start)
      }
    })
  }

  async #reportMissing({ name, file }: Migration): Promise<void> {
    // Flyway undoes only versioned migrations: not baselines, repeatables or callbacks.
    if (!this.#hasDowns || (this.#plan.tool === 'flyway' && !name.startsWith('V'))) return
    if (compareSchemas(this.#before, await describeSchema(this.#database)).length === 0) return
    const message = `${name} changes the schema and has no down part. Add one.`
    this.#findings.add('warning', 'missing-down', message, startOf(file))
  }
}

function explain({ object, expected, actual }: Difference): string {
  if (expected === undefined) return `The down part leaves ${object.label} behind. Drop it.`
  if (actual === undefined) return `The down part does not bring back ${object.label}. Create it again.`
  return `The down part does not restore ${object.label}: it was \`${expected}\`, and is now \`${actual}\`.`
}
