import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import { readToken, type Token } from './lexer.ts'
import { MAX_TEXT_LENGTH } from './limits.ts'
import { type Scan, scanStatement } from './scan-statement.ts'
import type { Script } from './script.ts'
import { type Edit, outlineOf, type Statement } from './statement.ts'
import { advance } from './text/position.ts'
import { tooLong } from './text/read-text.ts'
import { TextCursor } from './text/text-cursor.ts'
import { expandVariable, type Variables } from './variables.ts'

/** A backslash command, as written. */
export interface Command {
  kind: 'command'
  source: string
  position: Position
}

/** What earlier parts of a script have changed about how later parts are read. */
export interface ScriptState {
  variables: Variables
  standardStrings: boolean
}

const COPY_FROM_STDIN = /^copy .* from std(in|out)\b/
const END_OF_COPY = /(?<=^|\n)\\\.[ \t\r]*(?:\n|$)/

/** Splits a script into statements and backslash commands as psql does, holding one at a time in memory. */
export function* splitScript(script: Script, state: ScriptState): Generator<Statement | Command> {
  const cursor = new TextCursor(script.chunks(), script.start)
  try {
    while (cursor.text || cursor.grow()) {
      const { position } = cursor
      const { kind, end } = peekToken(cursor, state)
      if (kind === 'space' || cursor.text[0] === ';') cursor.take(end)
      else if (kind === 'command') yield { kind, source: cursor.take(end), position }
      else yield* takeStatement(cursor, state)
    }
  } finally {
    cursor.close()
  }
}

function peekToken(cursor: TextCursor, { standardStrings }: ScriptState): Token {
  for (;;) {
    const token = readToken(cursor.text, 0, standardStrings)
    const mayGoOn = token.kind === 'command' ? !cursor.text.includes('\n') : token.end === cursor.text.length
    if (!mayGoOn || !cursor.grow()) return token
  }
}

function* takeStatement(cursor: TextCursor, state: ScriptState): Generator<Statement | Command> {
  let scan: Scan
  do scan = scanStatement(cursor.text, state.standardStrings)
  while (!scan.terminated && cursor.grow())
  const { position } = cursor
  const source = cursor.take(scan.end)

  const edits: Edit[] = []
  let length = source.length
  let passed = { position, index: 0 }
  for (const { kind, start, end } of scan.marks) {
    const written = source.slice(start, end)
    let text = ''
    if (kind === 'command') {
      passed = { position: advance(passed.position, source.slice(passed.index, start)), index: start }
      yield { kind, source: written, position: passed.position }
    } else {
      text = kind === 'escaped' ? written.slice(1) : expandVariable(written, state.variables)
    }
    if (text !== written) edits.push({ start, end, text })
    length += text.length - written.length
    if (length > MAX_TEXT_LENGTH) throw tooLong('With its variables filled in, the statement', position)
  }

  const statement: Statement = { kind: 'statement', source, position, edits, words: scan.words }
  if (scan.words[0]?.text !== 'copy' || !COPY_FROM_STDIN.test(outlineOf(scan))) {
    yield statement
    return
  }
  if (!/^\s*(--|\/\*.*\*\/\s*$|$)/.test(cursor.takeLine())) {
    const message = 'The rows of COPY … FROM stdin start on the next line. Move what follows the semicolon below them.'
    throw new MayflyError('MAYFLY_SCRIPT_SYNTAX', message, { location: position })
  }
  const blocks = takeCopyBlocks(cursor)
  // Without a `return` method, a reader that stops early leaves the rest to be skipped here.
  const unclosable = { [Symbol.iterator]: () => ({ next: () => blocks.next() }) }
  yield { ...statement, copy: { position: cursor.position, blocks: unclosable } }
  while (!blocks.next().done);
}

function* takeCopyBlocks(cursor: TextCursor): Generator<string> {
  for (let more = true; more; ) {
    if (!cursor.text.includes('\n')) more = cursor.grow()
    const lines = more ? cursor.text.slice(0, cursor.text.lastIndexOf('\n') + 1) : cursor.text
    const terminator = END_OF_COPY.exec(lines)
    const block = cursor.take(terminator?.index ?? lines.length)
    if (block) yield block
    if (terminator) {
      cursor.take(terminator[0].length)
      return
    }
  }
}
