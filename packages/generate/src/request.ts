import type { Random } from '@mayfly/base'
import { isRecord, messageOf, mustBe } from '@mayfly/base'
import { wireValue } from '@mayfly/wire'
import type pg from 'pg'
import type { Column } from './catalog/columns.ts'
import type { Table } from './catalog/table.ts'
import { isJson } from './catalog/types.ts'
import type { Cell, Cells } from './draft.ts'
import { badArgument, columnList, isAboutTheRows } from './errors.ts'
import type { Overrides } from './overrides.ts'

/** All the rows are returned, so all must fit in memory. */
export const MAX_COUNT = 100_000

export interface GenerateRequest {
  config: pg.ClientConfig
  table: string
  count: number
  overrides?: Overrides
  random: Random
}

export function checkRequest({ table, count, overrides = {} }: GenerateRequest): void {
  if (typeof table !== 'string' || table === '' || table.includes('\0')) {
    throw badArgument(`"table" ${mustBe('the name of a table', table)}.`)
  }
  if (!Number.isInteger(count) || count < 0 || count > MAX_COUNT) {
    throw badArgument(`"count" ${mustBe(`a whole number from 0 to ${MAX_COUNT}`, count)}.`)
  }
  if (!isRecord(overrides))
    throw badArgument(`"overrides" ${mustBe('an object with a key for each column', overrides)}.`)
}

/** For each row, the cells that the caller has decided. */
export function overriddenCells(table: Table, { count, overrides = {} }: GenerateRequest): Cells[] {
  const entries = Object.entries(overrides).map(([name, value]) => [columnNamed(table, name), value] as const)
  return Array.from({ length: count }, (_, index) => {
    const cells: Cells = new Map()
    for (const [column, override] of entries) {
      const value = typeof override === 'function' ? override(index) : override
      if (value !== undefined) cells.set(column, toCell(column, value))
    }
    return cells
  })
}

/** An insert's error would not say which column a malformed or overlong value was for. */
export async function checkOverriddenCells(client: pg.Client, table: Table, given: Cells[]): Promise<void> {
  for (const column of table.columns.filter((each) => given.some((cells) => cells.has(each)))) {
    const { name, type } = column
    // Unlike a cast, this does not cut text to length. It would take any text for a JSON string, though.
    const [stored, read] = isJson(type) ? ['text', `cell::${type.sql}`] : [type.sql, 'cell']
    const distinct = [...new Set(given.map((cells) => cells.get(column)))].map((cell) => ({ cell }))
    try {
      await client.query(`select count(${read}) from json_to_recordset($1) given (cell ${stored})`, [
        JSON.stringify(distinct),
      ])
    } catch (error) {
      throw isAboutTheRows(error)
        ? badArgument(`the override of "${name}" does not fit: ${messageOf(error)}.`, error)
        : error
    }
  }
}

function columnNamed(table: Table, name: string): Column {
  const column = table.columns.find((each) => each.name === name)
  if (!column)
    throw badArgument(`${table.sql} has no column "${name}" to override. It has ${columnList(table.columns)}.`)
  if (column.generated) throw badArgument(`"${name}" is a generated column. Override those that it is made from.`)
  return column
}

function toCell({ name, type, nullable }: Column, value: unknown): Cell {
  const refuse = (problem: string, cause?: unknown): Error =>
    badArgument(`the override of "${name}" ${problem}.`, cause)
  if (value === null && !nullable) throw refuse('is null, but the column is NOT NULL')
  if (typeof Object(value).then === 'function') throw refuse('is a promise. Await it first')
  if (typeof value === 'symbol' || typeof value === 'function') throw refuse(mustBe('data', value))
  try {
    // `pg` would send an array as a PostgreSQL array, which is no JSON.
    const wire = isJson(type) && Array.isArray(value) ? JSON.stringify(value) : wireValue(value)
    if (wire === null || typeof wire === 'string') return wire
    return type.name === 'bytea' ? `\\x${wire.toString('hex')}` : wire.toString()
  } catch (error) {
    throw refuse(`cannot be sent: ${messageOf(error)}`, error)
  }
}
