import { listNames } from '../../folders/ordering.ts'
import type { TableChange } from './change.ts'
import type { Column } from './picture.ts'

export interface Hazard {
  rule: 'table-rewrite' | 'blocking-index' | 'blocking-validation' | 'destructive-change' | 'not-null-without-default'
  message: string
}

const RELEASE_FIRST = 'Stop all use in an earlier release, and keep a backup.'
const BUILD_CONCURRENTLY =
  'Use CREATE INDEX CONCURRENTLY (or REINDEX CONCURRENTLY) outside a transaction; add a key with USING INDEX.'
const BUILD_BY_PARTITION =
  'Create the index ON ONLY the table, build it CONCURRENTLY on each partition, and attach those.'

/** What a change would do to a live table. `unfillable` are new NOT NULL columns in which old rows have no value. */
export function hazardsOf(change: TableChange, unfillable: Column[]): Hazard[] {
  const { name, fate, blocks, built, dropped, scans } = change
  const hazards: Hazard[] = []
  const add = (rule: Hazard['rule'], harm: string, saferWay: string): void => {
    hazards.push({ rule, message: `${harm}. ${saferWay}` })
  }

  if (fate === 'dropped') add('destructive-change', `Drops table ${name} and its rows`, RELEASE_FIRST)
  if (fate === 'truncated') add('destructive-change', `Empties table ${name}`, 'Copy the rows elsewhere first.')
  if (fate === 'dropped' || fate === 'truncated') return hazards

  if (dropped.length > 0) {
    add('destructive-change', `Drops ${named('column', dropped)} of table ${name}, with the data`, RELEASE_FIRST)
  }
  if (unfillable.length > 0) {
    const harm = `Makes new ${named('column', unfillable)} NOT NULL without a default, which fails if table ${name} has rows`
    add('not-null-without-default', harm, 'Give a default, or allow NULL until the rows are filled.')
  }
  // A rewrite builds every index and checks every constraint on its way, which is not worth saying again.
  if (fate === 'rewritten') {
    add('table-rewrite', `Rewrites table ${name}, blocking reads and writes until it ends`, saferRewrite(change))
    return hazards
  }
  if (built.length > 0) {
    const harm = `Builds ${named('index', built)} while blocking ${blocks ?? 'writes'} on table ${name}`
    add('blocking-index', harm, change.throughParent ? BUILD_BY_PARTITION : BUILD_CONCURRENTLY)
  }
  if (scans > 0 && blocks && unfillable.length === 0) {
    const [purpose, saferWay] = explainScan(change)
    add('blocking-validation', `Scans table ${name}${purpose} while blocking ${blocks}`, saferWay)
  }
  return hazards
}

function saferRewrite({ added }: TableChange): string {
  return added.length > 0
    ? 'Add a plain column with no default or a constant one, then fill it in batches.'
    : 'Add a new column or table, fill it in batches, then switch to it.'
}

function explainScan({ validated, madeNotNull, added, written }: TableChange): [purpose: string, saferWay: string] {
  if (validated.length > 0) {
    const saferWay = validated.some(({ isNew }) => isNew)
      ? 'Add constraints NOT VALID, then VALIDATE CONSTRAINT in a later transaction.'
      : 'The lock comes from earlier in the transaction: validate in a later one.'
    return [` to validate ${named('constraint', validated)}`, saferWay]
  }
  // A new column's default already proves it free of NULLs.
  const searched = madeNotNull.filter((column) => !(column.filled && added.includes(column)))
  if (searched.length > 0) {
    const saferWay = 'First add CHECK (… IS NOT NULL) NOT VALID, and validate it in a later transaction.'
    return [` for NULLs in ${named('column', searched)}`, saferWay]
  }
  if (written) return ['', 'Commit first, then change the rows in batches.']
  return ['', 'Move the scan to a transaction without that lock; for ATTACH PARTITION, add a matching CHECK first.']
}

function named(noun: 'column' | 'constraint' | 'index', things: { name: string }[]): string {
  const plural = noun === 'index' ? 'indexes' : `${noun}s`
  return `${things.length > 1 ? plural : noun} ${listNames(things.map(({ name }) => name))}`
}
