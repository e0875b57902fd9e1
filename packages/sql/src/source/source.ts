import { MayflyError, type Position } from '@mayfly/base'
import { advance, startOf } from '@mayfly/script'
import { inputTooLong, MAX_INPUT_LENGTH } from '../limits.ts'
import { invalid } from '../options/invalid.ts'
import { usesVariable } from './psql-syntax.ts'
import { type Piece, splitPieces } from './split.ts'
import { type Broken, parseStatement, type Statement } from './statement.ts'
import { explainSyntaxError } from './syntax-error.ts'

/** Where a statement, a backslash command or the rows of a COPY are. */
export type Part = Piece | Broken

/** A script, and as many of its parts as have been read. */
export interface Script {
  file: string
  text: string
  /** As long as `text`, and as the loader would see it: every line ends in LF, and no DOS mark ends the file. */
  plain: string
  lineEnd: string
  parts: Part[]
}

/** A script with all its trees. */
export interface Source extends Script {
  statements: Statement[]
}

const DEFAULT_FILE = '<sql>'
export const CONTROL_Z = '\x1a'
const SETS_VARIABLE = /^\\set\s+(\S+)/

export function scriptOf(text: string, file: string = DEFAULT_FILE): Script {
  if (typeof text !== 'string') throw invalid('The SQL', 'a string', text, 'MAYFLY_INVALID_ARGUMENT')
  if (text.length > MAX_INPUT_LENGTH) throw inputTooLong(startOf(file))
  const lineEnd = /\r\n|\n|\r/.exec(text)?.[0] ?? '\n'
  let plain = lineEnd === '\r' ? text.replace(/\r(?!\n)/g, '\n') : text
  if (plain.endsWith(CONTROL_Z)) plain = `${plain.slice(0, -1)}\f`
  return { file, text, plain, lineEnd, parts: [] }
}

/** Fills in the script's parts, and gives each tree in turn. Trees are large, so a caller that can lets each one go. */
export async function* statementsOf(script: Script): AsyncGenerator<Statement> {
  const variables = new Set<string>()
  for (const piece of splitPieces(script.plain, script.file)) {
    const { kind, start, end } = piece
    const written = script.plain.slice(start, end)
    const variable = kind === 'command' && SETS_VARIABLE.exec(written)?.[1]
    if (variable) variables.add(variable)
    const parsed =
      kind === 'statement' ? await parseStatement(written, start, () => positionAt(script, start)) : undefined
    script.parts.push(parsed?.kind === 'broken' ? { ...parsed, isDoubtful: usesVariable(written, variables) } : piece)
    if (parsed?.kind === 'statement') yield parsed
  }
}

export async function readSource(text: string, file?: string): Promise<Source> {
  const source: Source = { ...scriptOf(text, file), statements: [] }
  for await (const statement of statementsOf(source)) source.statements.push(statement)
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

export function positionAt({ file, plain }: Script, offset: number): Position {
  return advance(startOf(file), plain.slice(0, offset))
}

/** Gives the positions of offsets that are asked for in rising order, reading the text once. */
export function positionsIn({ file, plain }: Script): (offset: number) => Position {
  let position = startOf(file)
  return (offset) => {
    position = advance(position, plain.slice(position.offset, offset))
    return position
  }
}
