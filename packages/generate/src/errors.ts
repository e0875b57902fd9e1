import { MayflyError } from '@mayfly/base'
import { isDatabaseError } from '@mayfly/migrations'
import type { Column } from './catalog/columns.ts'
import type { Rule } from './catalog/rules.ts'
import type { Table } from './catalog/table.ts'

const MAX_DEFINITION_LENGTH = 200
const LOCK_NOT_AVAILABLE = '55P03'
/** Bad data, a broken constraint, an exception from a trigger, or a default that cannot be worked out. */
const ABOUT_THE_ROWS = /^(22|23|P0|42)/
const KINDS: Record<Rule['kind'], string> = {
  check: 'CHECK constraint',
  bounds: 'partition bounds',
  unique: 'unique key',
  exclusion: 'exclusion constraint',
}

export function badArgument(problem: string, cause?: unknown): MayflyError {
  return new MayflyError('MAYFLY_INVALID_ARGUMENT', `generate(): ${problem}`, { cause })
}

export function cannotGenerate(table: Pick<Table, 'sql'>, problem: string, cause?: unknown): MayflyError {
  return new MayflyError('MAYFLY_GENERATE_FAILED', `Could not generate rows for ${table.sql}: ${problem}`, { cause })
}

export function columnList(columns: Column[]): string {
  return columns.map(({ name }) => `"${name}"`).join(', ')
}

export function unmetRule(table: Table, rule: Rule, fixed: ReadonlySet<Column>, cause?: unknown): MayflyError {
  const { kind, name, definition, columns } = rule
  const shown =
    definition.length > MAX_DEFINITION_LENGTH ? `${definition.slice(0, MAX_DEFINITION_LENGTH)}…` : definition
  const what = `the ${KINDS[kind]}${name ? ` "${name}"` : ''} ${shown}`
  const free = columns.filter((column) => !fixed.has(column))
  const given = columns.filter((column) => fixed.has(column))
  const remedies = [
    ...(free.length > 0 ? [`override ${columnList(free)}`] : []),
    ...(given.length > 0 ? [`change the override of ${columnList(given)}`] : []),
  ]
  return cannotGenerate(
    table,
    `no values were found that meet ${what}. To meet it, ${remedies.join(', or ') || 'change the constraint'}.`,
    cause,
  )
}

export function isAboutTheRows(error: unknown): boolean {
  return isDatabaseError(error) && ABOUT_THE_ROWS.test(error.code ?? '')
}

/** Adds the remedy to PostgreSQL's refusal. Other errors, such as a full disk, pass through. */
export function explained(table: Pick<Table, 'sql'>, error: unknown): unknown {
  if (!isDatabaseError(error)) return error
  if (error.code === LOCK_NOT_AVAILABLE) {
    return cannotGenerate(table, 'it waited too long for a lock. End the open transaction that holds it.', error)
  }
  if (!isAboutTheRows(error)) return error
  const detail = error.detail ? ` ${error.detail}` : ''
  return cannotGenerate(
    table,
    `${error.message}.${detail} Override the column concerned with a value that fits.`,
    error,
  )
}
