import { MayflyError } from '@mayfly/base'
import { readText } from '@mayfly/script'
import stringWidth from 'string-width'
import { printable } from '../terminal.ts'
import type { Diagnostic, Report } from './diagnostic.ts'

const LINES_ABOVE = 1
/** A dump may have a whole table on one line. */
const MAX_CHARACTERS = 120
const CHARACTERS_BEFORE_CARET = 60
const TAB = '    '

/** The lines to show for each diagnostic, with a caret under its column. Each file is read once. */
export function codeFrames({ diagnostics, sources }: Report): Map<Diagnostic, string[]> {
  const wanted = new Map<string, Set<number>>()
  for (const { file, line } of diagnostics) {
    const numbers = wanted.get(file) ?? new Set()
    for (const number of shownWith(line)) numbers.add(number)
    wanted.set(file, numbers)
  }
  const files = new Map([...wanted].map(([file, numbers]) => [file, readLines(file, numbers, sources?.get(file))]))
  return new Map(diagnostics.map((each) => [each, frameOf(each, files.get(each.file) ?? new Map())]))
}

function shownWith(line: number): number[] {
  return Array.from({ length: LINES_ABOVE + 1 }, (_, index) => line - LINES_ABOVE + index).filter((each) => each > 0)
}

/** `lines` are by their numbers. */
export function frameOf({ line, column }: Pick<Diagnostic, 'line' | 'column'>, lines: Map<number, string>): string[] {
  if (!lines.has(line)) return []
  const skipped = column > MAX_CHARACTERS ? column - CHARACTERS_BEFORE_CARET : 0
  const row = (label: string, text: string): string => `${label.padStart(String(line).length)} | ${text}`.trimEnd()
  const rows = shownWith(line)
    .filter((number) => number === line || (skipped === 0 && lines.get(number)?.trim()))
    .map((number) => row(String(number), excerpt(lines.get(number) ?? '', skipped, skipped + MAX_CHARACTERS, '…')))
  const indent = stringWidth(excerpt(lines.get(line) ?? '', skipped, column - 1, ''))
  return [...rows, row('', `${' '.repeat(indent)}^`)]
}

/** The characters from `start` up to `end`, ready to print. `more` marks a cut at the end. */
function excerpt(line: string, start: number, end: number, more: string): string {
  let text = start > 0 ? '…' : ''
  let index = 0
  for (const character of line.replace(/\r$/, '')) {
    if (index === end) return printable(text + more)
    if (index++ >= start) text += character === '\t' ? TAB : character
  }
  return printable(text)
}

function readLines(file: string, numbers: Set<number>, text: string | undefined): Map<number, string> {
  const lines = new Map<number, string>()
  const last = [...numbers].reduce((a, b) => Math.max(a, b), 0)
  let number = 1
  try {
    for (const chunk of text === undefined ? readText(file) : [text]) {
      for (const [index, piece] of chunk.split('\n').entries()) {
        if (index > 0) number++
        if (numbers.has(number)) lines.set(number, (lines.get(number) ?? '') + piece)
      }
      if (number > last) break
    }
  } catch (error) {
    // The diagnostic may be about a folder, or say that the file cannot be read.
    if (!(error instanceof MayflyError)) throw error
  }
  return lines
}
