import { ANNOTATED_TOOLS, BREAKPOINT } from '@mayfly/migrations/tooling'
import { readToken, splitScript, textScript } from '@mayfly/script'
import type { Span } from './span.ts'

/** What a script is made of, apart from the white space and comments in between. `data` is the rows of a COPY. */
export interface Piece extends Span {
  kind: 'statement' | 'command' | 'data'
}

/** A comment that a migration tool acts on. */
export const MARKER = new RegExp(
  [BREAKPOINT, ...ANNOTATED_TOOLS.map(({ markers }) => markers)].map(({ source }) => source).join('|'),
  'im',
)
/** psql's commands that send the statement before them. */
const SENDS = /^\\(;|g(x|set|exec|desc)?\b)/
const END_OF_COPY = '\\.'

/** Splits as the loader does, by psql's rules and at migration markers. */
export function splitPieces(text: string, file: string): Piece[] {
  const pieces: Piece[] = []
  for (const item of splitScript(textScript(text, file), { variables: new Map(), standardStrings: true })) {
    const start = item.position.offset
    if (item.kind === 'command') {
      pieces.push({ kind: 'command', start, end: start + item.source.trimEnd().length })
      continue
    }
    // The commands inside a statement were reported before it.
    while ((pieces.at(-1)?.start ?? 0) > start) pieces.pop()
    const mayHoldSeveral = item.source.includes('\\') || (item.source.includes('--') && MARKER.test(item.source))
    if (mayHoldSeveral) cut(item.source, start, pieces)
    else pieces.push({ kind: 'statement', start, end: start + item.source.length })
    if (!item.copy) continue
    const rows = item.copy.position.offset
    let end = rows
    for (const block of item.copy.blocks) end += block.length
    if (text.startsWith(END_OF_COPY, end)) end += END_OF_COPY.length
    if (end > rows) pieces.push({ kind: 'data', start: rows, end })
  }
  return pieces
}

/** A statement needs no semicolon before a marker, or before a command that sends it. */
function cut(source: string, offset: number, pieces: Piece[]): void {
  let open: Piece | undefined
  for (let at = 0; at < source.length; ) {
    const { kind, end } = readToken(source, at, true)
    const written = source.slice(at, end)
    if (kind === 'space') {
      if (written.startsWith('--') && MARKER.test(written)) open = undefined
    } else if (SENDS.test(written) || (kind === 'command' && !open)) {
      pieces.push({ kind: 'command', start: offset + at, end: offset + at + written.trimEnd().length })
      open = undefined
    } else if (open) {
      open.end = offset + end
    } else if (written !== ';') {
      open = { kind: 'statement', start: offset + at, end: offset + end }
      pieces.push(open)
    }
    at = end
  }
}
