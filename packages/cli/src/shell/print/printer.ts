import type pg from 'pg'
import { type Output, printable, type Terminal } from '../../terminal.ts'
import type { Table } from '../table.ts'
import type { Result } from '../text-query.ts'
import { alignedText } from './aligned.ts'
import { csvText } from './csv.ts'
import type { Message, Place } from './failure.ts'
import type { ResultFormat } from './formats.ts'
import { jsonText } from './json.ts'

const FORMATTERS: Record<ResultFormat, (table: Table) => Iterable<string>> = {
  table: alignedText,
  json: jsonText,
  csv: csvText,
}
/** After rows, psql prints only these tags. */
const CHANGES_ROWS = /^(INSERT|UPDATE|DELETE|MERGE)\b/
/** A write for each row would be slow, and a whole table may not fit in one string. */
const WRITE_LENGTH = 64 * 1024
const TIME_DECIMALS = 3

/** All that the shell shows. In the formats meant for programs, standard output gets nothing but data. */
export class Printer {
  readonly #terminal: Terminal
  readonly #format: ResultFormat
  readonly #talk: Output

  constructor(terminal: Terminal, format: ResultFormat) {
    this.#terminal = terminal
    this.#format = format
    this.#talk = format === 'table' ? terminal.stdout : terminal.stderr
  }

  result({ tag, table, copiedOut }: Result): void {
    if (table) this.table(table)
    if (table ? CHANGES_ROWS.test(tag) : !copiedOut) this.say(tag)
  }

  table(table: Table): void {
    let text = ''
    for (const piece of FORMATTERS[this.#format](table)) {
      text += piece
      if (text.length < WRITE_LENGTH) continue
      this.raw(text)
      text = ''
    }
    this.raw(text)
  }

  raw(data: string | Uint8Array): void {
    this.#terminal.stdout.write(data)
  }

  say(text: string, ending = '\n'): void {
    this.#talk.write(printable(text) + ending)
  }

  warn(text: string): void {
    this.#terminal.stderr.write(`${printable(text)}\n`)
  }

  time(elapsedMs: number): void {
    this.say(`Time: ${elapsedMs.toFixed(TIME_DECIMALS)} ms`)
  }

  /** As in psql, only an error, which is what has a place, shows its context. */
  message({ severity, message, detail, hint, where }: Message, place?: Place): void {
    const notes = Object.entries({ DETAIL: detail, HINT: hint, CONTEXT: place && where })
    const lines = [
      `${place?.label ? `${place.label}: ` : ''}${severity}:  ${message}`,
      ...(place?.frame ?? []).map((line) => `  ${line}`),
      ...notes.filter(([, text]) => text).map(([name, text]) => `${name}:  ${text}`),
    ]
    this.warn(lines.join('\n'))
  }

  notification({ channel, payload, processId }: pg.Notification): void {
    const contents = payload ? ` with payload "${payload}"` : ''
    this.say(`Asynchronous notification "${channel}"${contents} received from server process with PID ${processId}.`)
  }
}
