import stringWidth from 'string-width'
import { counted } from '../../report/summary.ts'
import { printable } from '../../terminal.ts'
import type { Cell, Table } from '../table.ts'

const TAB_STOP = 8
const PLAIN = /^[ -~]*$/
const LAST_ASCII = 0x7f
const HEX = 16
const HexDigits = { ascii: 2, other: 4 } as const
/** A space or a mark on each side of a cell. */
const MARGINS = 2

type Alignment = 'left' | 'centre' | 'right'

/** psql's aligned format. */
export function* alignedText({ title, columns, rows, footer }: Table): Generator<string> {
  const names = columns.map(({ name }) => name)
  const widths = names.map((name, index) =>
    rows.reduce((most, row) => Math.max(most, cellWidth(row[index])), cellWidth(name)),
  )
  const rule = widths.map((width) => '-'.repeat(width + MARGINS)).join('+') || '--'
  if (title) yield `${' '.repeat(Math.max(rule.length - widthOf(title), 0) / 2)}${printable(title)}\n`
  yield* rowText(
    names,
    widths,
    names.map(() => 'centre'),
  )
  yield `${rule}\n`
  const alignments = columns.map(({ isNumeric }): Alignment => (isNumeric ? 'right' : 'left'))
  for (const row of rows) yield* rowText(row, widths, alignments)
  for (const line of footer ?? [`(${counted(rows.length, 'row')})`]) yield `${printable(line)}\n`
  yield '\n'
}

/** A `+` marks a value that goes on in the next line. */
function* rowText(row: Cell[], widths: number[], alignments: Alignment[]): Generator<string> {
  const cells = row.map(linesOf)
  const height = Math.max(0, ...cells.map(({ length }) => length))
  for (let line = 0; line < height; line++) {
    const parts = cells.map((lines, index) => {
      const text = lines[line] ?? ''
      const alignment = alignments[index]
      const room = widths[index] - widthOf(text)
      const before = line < lines.length ? { left: 0, centre: Math.floor(room / 2), right: room }[alignment] : 0
      const goesOn = line < lines.length - 1
      const endsLine = index === cells.length - 1 && alignment !== 'centre' && !goesOn
      return ` ${' '.repeat(before)}${text}${endsLine ? '' : ' '.repeat(room - before) + (goesOn ? '+' : ' ')}`
    })
    yield `${parts.join('|')}\n`
  }
}

function cellWidth(cell: Cell): number {
  return linesOf(cell).reduce((most, line) => Math.max(most, widthOf(line)), 0)
}

function widthOf(text: string): number {
  return PLAIN.test(text) ? text.length : stringWidth(text)
}

function linesOf(cell: Cell): string[] {
  if (cell === null || PLAIN.test(cell)) return [cell ?? '']
  return cell
    .replace(/[^\P{Cc}\t\n]/gu, escapeControl)
    .split('\n')
    .map(expandTabs)
}

function escapeControl(character: string): string {
  if (character === '\r') return '\\r'
  const code = character.charCodeAt(0)
  const hex = code.toString(HEX).toUpperCase()
  return code > LAST_ASCII ? `\\u${hex.padStart(HexDigits.other, '0')}` : `\\x${hex.padStart(HexDigits.ascii, '0')}`
}

/** Each piece starts at a tab stop, so its own width says how far the next one is. */
function expandTabs(line: string): string {
  const pieces = line.split('\t')
  const last = pieces.pop()
  return pieces.map((piece) => piece + ' '.repeat(TAB_STOP - (widthOf(piece) % TAB_STOP))).join('') + last
}
