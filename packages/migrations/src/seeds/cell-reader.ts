import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import type { CsvLayout } from './csv-header.ts'
import { readRows } from './csv-rows.ts'
import { hasShortYear, NOTATIONS } from './notations.ts'
import type { Column } from './tables.ts'

/** What database clients export for NULL. In a text column they are text. */
const NULL_SPELLINGS = ['', 'NULL', '\\N']

/** Turns the cells of one column into what PostgreSQL reads, and refuses those that could mean two things. */
export class CellReader {
  readonly column: Column
  readonly #index: number
  readonly #layout: CsvLayout
  /** Which of a notation's two conventions the column's unambiguous values follow, once that has been looked up. */
  #conventions: Set<number> | undefined

  constructor(layout: CsvLayout, column: Column) {
    this.column = column
    this.#layout = layout
    this.#index = layout.columns.indexOf(column)
  }

  async read(cells: (string | null)[], location: Position): Promise<string | null> {
    const cell = cells[this.#index] ?? null
    const { kind, name } = this.column
    if (cell === null || kind === 'text') return cell
    const text = cell.trim()
    if (NULL_SPELLINGS.includes(text)) return null
    const notation = NOTATIONS[kind]
    if (!notation) return text
    const ambiguous = (fault: string): MayflyError =>
      new MayflyError('MAYFLY_CSV_AMBIGUOUS', `"${text}" in column ${name} ${fault}. ${notation.remedy}`, { location })
    if (kind === 'date' && hasShortYear(text)) throw ambiguous('has a two-digit year')

    const readings = notation.read(text)
    const [first, second] = readings
    if (first === undefined || second === undefined || first === second) return first ?? second ?? text
    this.#conventions ??= await this.#findConventions()
    const [convention, other] = this.#conventions
    if (convention !== undefined && other === undefined) return readings[convention] ?? text
    // 1.234 is PostgreSQL's own notation. Only semicolons, which go with decimal commas, put it in doubt.
    if (convention === undefined && first === text && this.#layout.delimiter !== ';') return text
    const parts = kind === 'date' ? 'the order of day and month' : 'the decimal mark'
    throw ambiguous(`could be ${first} or ${second}, and the column's other values do not settle ${parts}`)
  }

  async #findConventions(): Promise<Set<number>> {
    const found = new Set<number>()
    for await (const { cells } of readRows(this.#layout)) {
      const [first, second] = NOTATIONS[this.column.kind]?.read(cells[this.#index]?.trim() ?? '') ?? []
      if ((first === undefined) !== (second === undefined)) found.add(first === undefined ? 1 : 0)
    }
    return found
  }
}
