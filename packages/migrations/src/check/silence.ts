import { MayflyError } from '@mayfly/base'
import { fileMatches, readToken, readWholeText, scanStatement } from '@mayfly/script'
import type { Finding } from './finding.ts'

const MARKER = /mayfly-ignore/
const DIRECTIVE = /^(?:--|\/\*)\s*mayfly-ignore(-file)?:?[ \t]+([\w-]+(?:[ \t]*,[ \t]*[\w-]+)*)/
const RULE_NAME = /^[a-z-]+$/
const BLANK_OR_COMMENT = /^\s*(--.*|\/\*.*\*\/\s*)?$/

/** Drops the findings of rules that a `-- mayfly-ignore RULE` comment names. A failure cannot be silenced. */
export function withoutSilenced(findings: Finding[], texts?: Map<string, string>): Finding[] {
  const files = new Map<string, { text: string; everywhere: string[] }>()
  return findings.filter(({ code, location: { file, offset } }) => {
    if (!RULE_NAME.test(code)) return true
    const { text, everywhere } = files.get(file) ?? read(file, texts?.get(file))
    files.set(file, { text, everywhere })
    return !everywhere.includes(code) && !silencedInStatement(text, offset).includes(code)
  })
}

function read(file: string, given?: string): { text: string; everywhere: string[] } {
  try {
    const text = given ?? (fileMatches(file, MARKER) ? readWholeText(file) : '')
    return { text, everywhere: silencedInFile(text) }
  } catch (error) {
    // A finding may be about a file that is not text.
    if (!(error instanceof MayflyError)) throw error
    return { text: '', everywhere: [] }
  }
}

export function silencedInFile(text: string): string[] {
  // Line by line, because the rows of a COPY are not SQL and may open a quote.
  return text.split('\n').flatMap((line) => (MARKER.test(line) ? rulesIn(line, 'file') : []))
}

/** The rules that comments name for the statement that starts at `offset`. */
export function silencedInStatement(text: string, offset: number): string[] {
  return rulesIn(surroundings(text, offset), 'statement')
}

/** The statement at `offset`, with the comment lines above it and any comment that ends its last line. */
function surroundings(text: string, offset: number): string {
  let start = offset
  while (start > 0) {
    const lineStart = start === 1 ? 0 : text.lastIndexOf('\n', start - 2) + 1
    if (!BLANK_OR_COMMENT.test(text.slice(lineStart, start).trimEnd())) break
    start = lineStart
  }
  const end = offset + scanStatement(text.slice(offset), true).end
  const [rest = ''] = text.slice(end).split('\n', 1)
  return text.slice(start, end) + (BLANK_OR_COMMENT.test(rest.trimEnd()) ? rest : '')
}

function rulesIn(sql: string, scope: 'file' | 'statement'): string[] {
  const rules: string[] = []
  for (let at = 0; at < sql.length; ) {
    const { kind, end } = readToken(sql, at, true)
    const [, wholeFile, names] = (kind === 'space' && DIRECTIVE.exec(sql.slice(at, end))) || []
    if (names && (wholeFile ? 'file' : 'statement') === scope) rules.push(...names.split(/\s*,\s*/))
    at = end
  }
  return rules
}
