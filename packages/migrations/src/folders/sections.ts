import { advance, readWholeText, type Script, sectionScript, startOf } from '@mayfly/script'

/** The text between two marker comments. */
export interface Section {
  /** The marker that opens it; empty for the text before the first. */
  marker: string
  script: Script
}

/** Cuts a file at every match of `markers`. Like the tools, it looks at lines and knows nothing of SQL's quoting. */
export function readSections(file: string, markers: RegExp): Section[] {
  const text = readWholeText(file)
  const sections: Section[] = []
  let marker = ''
  let position = startOf(file)
  const close = (end: number): void => {
    sections.push({ marker, script: sectionScript(text.slice(position.offset, end), position) })
  }
  for (const match of text.matchAll(new RegExp(markers, 'gim'))) {
    close(match.index)
    marker = match[0]
    position = advance(position, text.slice(position.offset, match.index + marker.length))
  }
  close(text.length)
  return sections
}
