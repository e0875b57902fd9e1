import { unitOf } from '../../options/format-options.ts'
import { lexemesOf } from '../../source/lexemes.ts'
import type { Script } from '../../source/source.ts'
import { type Edit, indexAt, type Span } from '../../source/span.ts'
import { isLayout } from '../layout.ts'
import { perScript, type Rule } from '../rule.ts'

const LINE = /[^\r\n]+/g
const STAYS_BEHIND = /^([,;)]|--|\/\*)/

export const lineLength: Rule = perScript(function* (source, { 'line-length': limit, indentation }) {
  let spaces: Span[] | undefined
  for (const { index: from, 0: line } of source.plain.matchAll(LINE)) {
    if (line.length <= limit) continue
    const characters = [...line]
    const end = from + line.length
    const isData = !isLayout(source, Math.max(from - 1, 0)) && !isLayout(source, end - 1)
    const isRow = source.parts[indexAt(source.parts, from)]?.kind === 'data' && !isLayout(source, from)
    if (characters.length <= limit || isData || isRow) continue

    spaces ??= breakableSpaces(source)
    const margin = line.slice(0, line.length - line.trimStart().length) + unitOf(indentation)
    const candidates = spaces.slice(indexAt(spaces, from) + 1, indexAt(spaces, end - 1) + 1)
    const edits = wrap({ start: from, end }, candidates, limit, margin.length).map(
      (span): Edit => ({ ...span, text: source.lineEnd + margin }),
    )
    yield {
      start: from + characters.slice(0, limit).join('').length,
      end,
      message: `The line has ${characters.length} characters; the limit is ${limit}.`,
      ...(edits.length > 0 && { fix: { title: 'Break the line', edits, safe: true } }),
    }
  }
})

function breakableSpaces({ parts, plain }: Script): Span[] {
  return parts
    .filter(({ kind }) => kind === 'statement')
    .flatMap(({ start, end }) =>
      lexemesOf(plain.slice(start, end), start).filter(
        ({ kind, text }, index, lexemes) =>
          kind === 'space' && !/[\r\n]/.test(text) && !STAYS_BEHIND.test(lexemes[index + 1]?.text ?? ';'),
      ),
    )
    .map(({ start, end }) => ({ start, end }))
}

/** The spaces to break at, so that each line takes as many words as fit. */
function wrap(line: Span, spaces: Span[], limit: number, margin: number): Span[] {
  let firstColumn = line.start
  return spaces.filter((space, index) => {
    const wordEnd = spaces[index + 1]?.start ?? line.end
    if (wordEnd - firstColumn <= limit) return false
    firstColumn = space.end - margin
    return true
  })
}
