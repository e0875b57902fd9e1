import type { Position } from '@mayfly/base'
import { advance, readWholeText, type Script, sectionScript, startOf } from '@mayfly/script'

/** The text between two marker comments. */
export interface Section {
  /** The marker that opens it; empty for the text before the first. */
  marker: string
  /** Where the marker starts. */
  start: Position
  text: string
  script: Script
}

/**
 * Cuts a file at every match of `markers` that `counts`. Like the tools, it looks at lines and knows nothing of SQL's
 * quoting.
 */
export function readSections(file: string, markers: RegExp, counts = (_marker: string): boolean => true): Section[] {
  const whole = readWholeText(file)
  const sections: Section[] = []
  let marker = ''
  let start = startOf(file)
  const close = (end: number): void => {
    const position = advance(start, marker)
    const text = whole.slice(position.offset, end)
    sections.push({ marker, start, text, script: sectionScript(text, position) })
    start = advance(position, text)
  }
  for (const match of whole.matchAll(new RegExp(markers, 'gim'))) {
    if (!counts(match[0])) continue
    close(match.index)
    marker = match[0]
  }
  close(whole.length)
  return sections
}

/** The direction that a section's marker opens, if it opens one. */
export function directionOf(section: { marker: string } | undefined): 'up' | 'down' | undefined {
  const word = /^\W*(?:goose|migrate)?\W*(up|down)\b/i.exec(section?.marker ?? '')?.[1]
  return word?.toLowerCase() as 'up' | 'down' | undefined
}
