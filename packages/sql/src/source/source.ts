import { MayflyError, type Position } from '@mayfly/migrations'
import { advance, startOf } from '@mayfly/migrations/tooling'
import { inputTooLong, MAX_INPUT_LENGTH } from '../limits.ts'
import { invalid } from '../options/invalid.ts'
import { usesVariable } from './psql-syntax.ts'
import type { Span } from './span.ts'
import { splitPieces } from './split.ts'
import { type Broken, parseStatement, type Statement } from './statement.ts'
import { explainSyntaxError } from './syntax-error.ts'

/** A backslash command, or the rows of a COPY. */
export interface Verbatim extends Span {
  kind: 'command' | 'data'
}

export type Part = Statement | Broken | Verbatim

/** A script, split and parsed. */
export interface Source {
  file: string
  text: string
  /** As long as `text`, and as the loader would see it: every line ends in LF, and no DOS mark ends the file. */
  plain: string
  lineEnd: string
  parts: Part[]
  statements: Statement[]
}

export const DEFAULT_FILE = '<sql>'
export const CONTROL_Z = '\x1a'
const SETS_VARIABLE = /^\\set\s+(\S+)/

export async function readSource(text: string, file: string = DEFAULT_FILE): Promise<Source> {
  if (typeof text !== 'string') throw invalid('The SQL', 'a string', text, 'MAYFLY_INVALID_ARGUMENT')
  if (text.length > MAX_INPUT_LENGTH) throw inputTooLong(startOf(file))
  const lineEnd = /\r\n|\n|\r/.exec(text)?.[0] ?? '\n'
  let plain = lineEnd === '\r' ? text.replace(/\r(?!\n)/g, '\n') : text
  if (plain.endsWith(CONTROL_Z)) plain = `${plain.slice(0, -1)}\f`

  const source: Source = { file, text, plain, lineEnd, parts: [], statements: [] }
  const variables = new Set<string>()
  for (const { kind, start, end } of splitPieces(plain, file)) {
    const written = plain.slice(start, end)
    if (kind !== 'statement') {
      const variable = kind === 'command' && SETS_VARIABLE.exec(written)?.[1]
      if (variable) variables.add(variable)
      source.parts.push({ kind, start, end })
      continue
    }
    const part = await parseStatement(written, start, () => positionAt(source, start))
    if (part.kind === 'statement') source.statements.push(part)
    else part.isDoubtful = usesVariable(written, variables)
    source.parts.push(part)
  }
  return source
}

/** For the tools that cannot go on past a syntax error. */
export async function readValidSource(text: string): Promise<Source> {
  const source = await readSource(text)
  const broken = source.parts.find((part) => part.kind === 'broken')
  if (!broken) return source
  const location = positionAt(source, broken.offset)
  throw new MayflyError('MAYFLY_SQL_SYNTAX', explainSyntaxError(broken), { location })
}

export function positionAt({ file, plain }: Source, offset: number): Position {
  return advance(startOf(file), plain.slice(0, offset))
}

/** Gives the positions of offsets that are asked for in rising order, reading the text once. */
export function positionsIn({ file, plain }: Source): (offset: number) => Position {
  let position = startOf(file)
  return (offset) => {
    position = advance(position, plain.slice(position.offset, offset))
    return position
  }
}
