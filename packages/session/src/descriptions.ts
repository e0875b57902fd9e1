/** What a backend says of a prepared statement, and the messages that prepare one again. */
import { endOfString, HEADER_SIZE, INT32_SIZE, int32, message, Request, Response, STATEMENT } from '@mayfly/wire'

export const INT16_SIZE = 2
/** After its name, a column has a table, a position, a type, a size, a modifier and a format. */
const Column = { type: 6, modifier: 12, size: 18 } as const

export interface Column {
  /** With its modifier. Missing where only the type could be learnt. */
  label?: string
  type: number
}

export interface Description {
  parameters?: number[]
  /** Empty for a statement that gives no rows. */
  columns?: Column[]
}

/** Adds what a message tells to a description that lacks it. */
export function describeWith(description: Description, bytes: Buffer, type: number, body: number): void {
  if (type === Response.noData) description.columns ??= []
  else if (type === Response.rowDescription) description.columns ??= readColumns(bytes, body)
  else if (type === Response.parameterDescription) description.parameters ??= readTypes(bytes, body)
}

/** As PostgreSQL compares a statement's results: the tables that they come from do not count. */
export function sameColumns(before: Column[], after: Column[]): boolean {
  return (
    before.length === after.length &&
    before.every(({ type, label }, index) => type === after[index].type && (!label || label === after[index].label))
  )
}

function readColumns(bytes: Buffer, body: number): Column[] {
  const columns: Column[] = []
  for (let count = bytes.readUInt16BE(body), at = body + INT16_SIZE; count > 0; count--) {
    const rest = endOfString(bytes, at, bytes.length) + 1
    const label = bytes.toString('latin1', at, rest) + bytes.readInt32BE(rest + Column.modifier)
    columns.push({ label, type: bytes.readUInt32BE(rest + Column.type) })
    at = rest + Column.size
  }
  return columns
}

function readTypes(bytes: Buffer, start: number): number[] {
  return Array.from({ length: bytes.readUInt16BE(start) }, (_, index) =>
    bytes.readUInt32BE(start + INT16_SIZE + index * INT32_SIZE),
  )
}

/** A Parse message with more types given. `types` has a zero for each that is to stay as it was. */
export function withTypes(parse: Buffer, types: number[]): Buffer {
  const textEnd = endOfString(parse, endOfString(parse, HEADER_SIZE, parse.length) + 1, parse.length) + 1
  const given = readTypes(parse, textEnd)
  const count = Buffer.alloc(INT16_SIZE)
  count.writeUInt16BE(types.length)
  const all = types.map((type, index) => int32(type || given[index] | 0))
  return message(Request.parse, Buffer.concat([parse.subarray(HEADER_SIZE, textEnd), count, ...all]))
}

/** Describe or Close. */
export function aboutStatement(type: number, name: string): Buffer {
  return message(type, Buffer.from(`${String.fromCharCode(STATEMENT)}${name}\0`, 'latin1'))
}

/** Prepares nothing under a name, which works even in a failed transaction. */
export function emptyParse(name: string): Buffer {
  return message(Request.parse, Buffer.concat([Buffer.from(`${name}\0\0`, 'latin1'), Buffer.alloc(INT16_SIZE)]))
}
