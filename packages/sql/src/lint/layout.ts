import type { Style } from '../options/format-options.ts'
import { lexemesOf } from '../source/lexemes.ts'
import type { Script } from '../source/source.ts'
import { type Span, spanAt } from '../source/span.ts'

const TAB_WIDTH = 4
const quotedIn = new WeakMap<Span, Span[]>()

/** Whether white space at this offset is free to change: it is not in a string, a function's body or COPY data. */
export function isLayout(source: Script, offset: number): boolean {
  const part = spanAt(source.parts, offset)
  if (part?.kind !== 'statement') return part === undefined
  const quoted =
    quotedIn.get(part) ??
    lexemesOf(source.plain.slice(part.start, part.end), part.start).filter(
      ({ kind, start }) => kind === 'string' || source.plain[start] === '"',
    )
  quotedIn.set(part, quoted)
  return !spanAt(quoted, offset)
}

/** The nearest indentation that is made of whole levels. */
export function reindent(written: string, indent: Style['indent']): string {
  const width = indent === 'tab' ? TAB_WIDTH : indent
  const columns = [...written].reduce((sum, each) => sum + (each === '\t' ? width - (sum % width) : 1), 0)
  const levels = Math.ceil(columns / width)
  return indent === 'tab' ? '\t'.repeat(levels) : ' '.repeat(levels * width)
}
