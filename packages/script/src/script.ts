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

/** `encoding` is for a file whose encoding is declared outside it. */
export function fileScript(path: string, encoding?: string): Script {
  return { start: startOf(path), directory: dirname(resolve(path)), chunks: () => readText(path, encoding) }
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

/** Saves most scripts from being split only to learn that they hold nothing of interest. `text` has two characters at most. */
export function mentions(script: Script, text: string): boolean {
  let last = ''
  for (const chunk of script.chunks()) {
    if ((last + chunk).includes(text)) return true
    last = chunk.at(-1) ?? last
  }
  return false
}
