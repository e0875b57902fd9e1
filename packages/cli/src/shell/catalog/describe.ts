import { MayflyError } from '@mayfly/base'
import type { Connection } from '../connection.ts'
import type { Table } from '../table.ts'
import { COLUMNS, INDEX_COLUMNS, SECTIONS, SEQUENCE } from './describe-queries.ts'
import { KIND_NAMES, MATCHING_RELATIONS, patternValues } from './relations.ts'

/** By `pg_class.relkind`; the other kinds have ordinary columns. */
const BODIES: Record<string, string> = { i: INDEX_COLUMNS, I: INDEX_COLUMNS, S: SEQUENCE }

/** `\d PATTERN`: a table for each relation that matches. */
export async function describeRelations(connection: Connection, pattern: string): Promise<Table[]> {
  const { rows } = await connection.lookUp(
    `select c.oid, n.nspname, c.relname, c.relkind ${MATCHING_RELATIONS} order by 2, 3`,
    patternValues(pattern),
  )
  if (rows.length === 0) {
    throw new MayflyError('MAYFLY_NO_SUCH_RELATION', `Did not find any relation named "${pattern}". \\d lists them.`)
  }
  const tables: Table[] = []
  for (const [oid, schema, name, kind] of rows as string[][]) {
    const noun = (KIND_NAMES[kind] ?? 'relation').replace(/^./, (initial) => initial.toUpperCase())
    const body = await connection.lookUp(BODIES[kind] ?? COLUMNS, [oid])
    // A sequence's only words are its type and "yes" or "no".
    const columns = body.columns.map((column, index) => ({
      ...column,
      isNumeric: kind === 'S' && /^-?\d+$/.test(body.rows[0][index] ?? ''),
    }))
    tables.push({
      title: `${noun} "${schema}.${name}"`,
      columns,
      rows: body.rows,
      footer: await footerOf(connection, oid),
    })
  }
  return tables
}

async function footerOf(connection: Connection, oid: string): Promise<string[]> {
  const footer: string[] = []
  for (const { heading, query } of SECTIONS) {
    const lines = (await connection.lookUp(query, [oid])).rows.map(([line]) => `${heading ? '    ' : ''}${line}`)
    if (heading && lines.length > 0) footer.push(`${heading}:`)
    footer.push(...lines)
  }
  return footer
}
