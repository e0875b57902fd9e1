import { dirname, resolve } from 'node:path'
import type { Position } from '@mayfly/base'
import { advance, startOf } from './text/position.ts'
import { readText, zeroByte } from './text/read-text.ts'

/** SQL to be read: a file, a stretch of one, or text. It can be read any number of times. */
export interface Script {
  start: Position
  /** Where `\ir` starts from. */
  directory: string
  chunks(): Iterable<string>
}

export function fileScript(path: string): Script {
  return { start: startOf(path), directory: dirname(resolve(path)), chunks: () => readText(path) }
}

/** The stretch of a file that holds `text` and begins at `start`. */
export function sectionScript(text: string, start: Position): Script {
  return { start, directory: dirname(resolve(start.file)), chunks: () => [text] }
}

export function textScript(text: string, label: string): Script {
  const start = startOf(label)
  if (text.includes('\0')) throw zeroByte(advance(start, text.slice(0, text.indexOf('\0'))))
  return { start, directory: process.cwd(), chunks: () => [text] }
}
