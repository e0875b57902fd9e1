/** A dump or a migration may make and fill a history table by itself. What Mayfly wrote then gives way to it. */

import type { Statement } from '@mayfly/script'
import pg from 'pg'
import { attempt } from '../apply/attempt.ts'
import { bareName, nameAt } from '../apply/statement-names.ts'
import { insertRows } from './insert-rows.ts'
import { type MarkedTable, markedTable, markedTablesIn, setMark } from './mark.ts'
import { HISTORY_NAMES, HISTORY_SCHEMAS } from './names.ts'

/** Each matches the words before a name. */
const CREATES_TABLE = /^create (unlogged )?table (if not exists )?/
const ADDS_ROWS = /^(insert into |copy (?=.* from\b))/
const CREATES_SEQUENCE = /^create sequence (?!if not exists )/
const CREATES_SCHEMA = /^create schema (?!if not exists )/
const DROPS_SCHEMA = /^drop schema (if exists )?(?!.* cascade$)/
const SEQUENCE_SUFFIX = /_id_seq$/

type Row = Record<string, unknown>

/** Runs a statement, first clearing away whatever of Mayfly's it would collide with. */
export async function makingWay(
  statement: Statement,
  outline: string,
  client: pg.Client,
  run: () => Promise<void>,
): Promise<void> {
  const nameAfter = (pattern: RegExp): string[] => {
    const words = pattern.exec(outline)?.[0]
    return words ? nameAt(statement, words.split(' ').length - 1) : []
  }
  const find = async (name: string[]): Promise<MarkedTable | undefined> =>
    HISTORY_NAMES.has(bareName(name)) ? markedTable(client, name.slice(-2).join('.')) : undefined
  /** An unqualified name is created in the current schema, but found anywhere on the search path. */
  const findMade = async (name: string[]): Promise<MarkedTable | undefined> => {
    const table = await find(name)
    return table?.made && (name.length > 1 || table.isInCurrentSchema) ? table : undefined
  }

  const replaced = await findMade(nameAfter(CREATES_TABLE))
  if (replaced) return replaceTable(replaced, client, run)
  const filled = await find(nameAfter(ADDS_ROWS))
  if (filled) return mergeRows(filled, client, run)

  const sequence = nameAfter(CREATES_SEQUENCE)
  if (SEQUENCE_SUFFIX.test(bareName(sequence))) {
    const owner = await findMade([...sequence.slice(0, -1), bareName(sequence).replace(SEQUENCE_SUFFIX, '')])
    const freeName = pg.escapeIdentifier(`${bareName(sequence)}1`)
    if (owner) await attempt(client, () => client.query(`alter sequence ${sequence.join('.')} rename to ${freeName}`))
  }
  const created = bareName(nameAfter(CREATES_SCHEMA))
  if (HISTORY_SCHEMAS.has(created) && (await markedTablesIn(client, created)).some(({ made }) => made)) return
  const dropped = bareName(nameAfter(DROPS_SCHEMA))
  for (const { name, made } of dropped ? await markedTablesIn(client, dropped) : []) {
    if (made) await attempt(client, () => client.query(`drop table ${name}`))
  }
  return run()
}

/** The script's table takes the place of Mayfly's, and inherits the rows if they fit. */
function replaceTable(table: MarkedTable, client: pg.Client, run: () => Promise<void>): Promise<void> {
  return atomically(client, async () => {
    const { rows } = await client.query(`select pg_catalog.row_to_json(t) as row from ${table.name} t`)
    const isKept = await attempt(client, () => client.query(`drop table ${table.name}`))
    await run()
    if (isKept) return
    const old = rows.map(({ row }) => row)
    // Numbers from the new table's own sequence, if it has one, leave that sequence right.
    if (await putBack(table, [withoutNumbers(old), old], client))
      await setMark(client, table.name, { ...table, made: false })
  })
}

/** The script's rows go in first. Of the earlier ones, those come back that it has not repeated. */
function mergeRows(table: MarkedTable, client: pg.Client, run: () => Promise<void>): Promise<void> {
  return atomically(client, async () => {
    const { rows } = await client.query(`delete from ${table.name} t returning pg_catalog.row_to_json(t) as row`)
    await run()
    const old = rows.map(({ row }) => row)
    if (await putBack(table, [old, withoutNumbers(old)], client)) return
    for (const row of old) await putBack(table, [[row]], client)
  })
}

/** Tries each form of the rows until one goes in. */
async function putBack({ name, key }: MarkedTable, forms: Row[][], client: pg.Client): Promise<boolean> {
  for (const rows of forms) if (!(await attempt(client, () => insertRows(client, name, rows, { key })))) return true
  return false
}

function withoutNumbers(rows: Row[]): Row[] {
  return rows.map(({ id, ...rest }) => (id === undefined || typeof id === 'number' ? rest : { id, ...rest }))
}

/** A failure ends the load and its connection, which rolls back. */
async function atomically(client: pg.Client, work: () => Promise<void>): Promise<void> {
  if (client.getTransactionStatus() === 'T') return work()
  await client.query('begin')
  await work()
  await client.query('commit')
}
