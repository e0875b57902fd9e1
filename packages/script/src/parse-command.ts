import { MayflyError } from '@mayfly/base'
import { MAX_COMMAND_LENGTH, MEBIBYTE } from './limits.ts'
import type { Command } from './split-script.ts'
import { expandVariable, type Variables } from './variables.ts'

const PIECE = /\s+|'(?:\\.|''|[^'\\])*'|"[^"]*"|:(['"]?)[\w\x80-\uffff]+\1|[^\s'"`:]+|./gs
const ESCAPE = /''|(?:\\[0-7]{1,3}|\\x[\da-fA-F]{1,2})+|\\./g
const CONTROL_CHARACTERS: Record<string, string> = { n: '\n', t: '\t', b: '\b', r: '\r', f: '\f' }

export function commandName({ source }: Command): string {
  return /^\\(!|[^\s\\;]*)/.exec(source)?.[1] ?? ''
}

/** Reads a command's arguments by psql's rules: single quotes are removed, double quotes stay, variables expand. */
export function commandArguments(command: Command, variables: Variables): string[] {
  const fail = (code: string, message: string): never => {
    throw new MayflyError(code, message, { location: command.position })
  }
  const values: string[] = []
  let joined = false
  let length = 0
  const written = command.source.slice(commandName(command).length + 1).replace(/\\\\$/, '')
  for (const [piece] of written.matchAll(PIECE)) {
    if (/^\s/.test(piece)) {
      joined = false
      continue
    }
    if (piece === '`') {
      fail(
        'MAYFLY_UNSUPPORTED_COMMAND',
        'Backquotes run a shell command, which Mayfly never does. Write the value out.',
      )
    }
    if (piece === "'" || piece === '"') fail('MAYFLY_SCRIPT_SYNTAX', `Close the ${piece} quote in this command.`)
    let value = piece
    if (piece.startsWith("'")) value = piece.slice(1, -1).replace(ESCAPE, resolveEscape)
    else if (piece.startsWith(':')) value = expandVariable(piece, variables)
    length += value.length
    if (Math.max(length, command.source.length) >= MAX_COMMAND_LENGTH) {
      const limit = MAX_COMMAND_LENGTH / MEBIBYTE
      fail('MAYFLY_INPUT_TOO_LARGE', `The command's arguments exceed ${limit} MiB. Write the value in the SQL itself.`)
    }
    values.push(joined ? values.pop() + value : value)
    joined = true
  }
  return values
}

function resolveEscape(sequence: string): string {
  if (!/^\\([0-7]|x.)/.test(sequence)) return CONTROL_CHARACTERS[sequence.charAt(1)] ?? sequence.charAt(1)
  const codes = sequence.split('\\').slice(1)
  return Buffer.from(codes.map((code) => Number(code.startsWith('x') ? `0${code}` : `0o${code}`))).toString()
}
