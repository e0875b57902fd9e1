import { existsSync, realpathSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import { MAX_INCLUDE_DEPTH, MAX_INCLUDES } from './limits.ts'
import { commandArguments, commandName } from './parse-command.ts'
import { fileScript, type Script } from './script.ts'
import { type Command, type ScriptState, splitScript } from './split-script.ts'
import type { Statement } from './statement.ts'
import { mayRead, outsideProject } from './text/confinement.ts'

/** One thing that a script asks for. An `include` is followed by the steps of that file. */
export type ScriptStep =
  | Statement
  | { kind: 'echo'; text: string; position: Position }
  | { kind: 'connect'; database: string | undefined; position: Position }
  | { kind: 'include'; file: string; missing: string[]; position: Position }

const SET_STANDARD_STRINGS = /^set\s+(?:session\s+)?standard_conforming_strings\s*(?:=|to)\s*'?(\w+)/i
// The look-behind keeps a long run of them from being tried at every position.
const TRAILING_SEMICOLONS = /(?<!;);+$/
const SUPPORTED = '\\connect, \\echo, \\i, \\ir, \\restrict, \\set, \\unrestrict and \\unset'

/** Reads a script as psql would, following includes and variables. It needs no database, and streams. */
export function readScript(script: Script): Generator<ScriptStep> {
  return new ScriptReader().read(script)
}

class ScriptReader {
  readonly #state: ScriptState = { variables: new Map(), standardStrings: true }
  readonly #open: string[] = []
  #includes = 0;

  *read(script: Script): Generator<ScriptStep> {
    const { file } = script.start
    this.#open.push(existsSync(file) ? realpathSync(file) : file)
    for (const item of splitScript(script, this.#state)) {
      if (item.kind === 'command') {
        yield* this.#obey(item, script)
        continue
      }
      const setting = SET_STANDARD_STRINGS.exec(item.source)?.[1]
      if (setting) this.#state.standardStrings = !/^(off|false|no|0)$/i.test(setting)
      yield item
    }
    this.#open.pop()
  }

  *#obey(command: Command, script: Script): Generator<ScriptStep> {
    const { position } = command
    const { variables } = this.#state
    const name = commandName(command)
    const values = (): string[] => commandArguments(command, variables)
    switch (name) {
      // These protect psql's shell against a hostile dump. Here there is no shell.
      case 'restrict':
      case 'unrestrict':
        return
      case 'set':
      case 'unset': {
        const [variable = '', ...parts] = values()
        if (name === 'set') variables.set(variable, parts.join(''))
        else variables.delete(variable)
        variables.delete('')
        return
      }
      case 'echo':
        return yield { kind: 'echo', text: values().join(' ').replace(/^-n /, ''), position }
      case 'c':
      case 'connect':
        this.#state.standardStrings = true
        return yield { kind: 'connect', database: databaseIn(values()), position }
      case 'i':
      case 'include':
        return yield* this.#include(values()[0], [process.cwd(), script.directory], position)
      case 'ir':
      case 'include_relative':
        return yield* this.#include(values()[0], [script.directory], position)
    }
    const remedy = name === 'copy' ? 'Use COPY … FROM stdin, or a CSV seed.' : 'Remove it, or write it as SQL.'
    const message = `The psql command \\${name} is not supported; only ${SUPPORTED} are. ${remedy}`
    throw new MayflyError('MAYFLY_UNSUPPORTED_COMMAND', message, { location: position })
  }

  *#include(argument: string | undefined, directories: string[], location: Position): Generator<ScriptStep> {
    const fail = (code: string, message: string): MayflyError => new MayflyError(code, message, { location })
    const name = argument?.replace(TRAILING_SEMICOLONS, '')
    if (!name) throw fail('MAYFLY_SCRIPT_SYNTAX', 'The include names no file. Add its path.')
    const candidates = [...new Set(directories.map((directory) => resolve(directory, name)))]
    const file = candidates.find((candidate) => mayRead(candidate) && existsSync(candidate))
    if (!file && !candidates.every(mayRead)) throw outsideProject(name, location)
    if (!file) throw fail('MAYFLY_PATH_NOT_FOUND', `Found no file at ${candidates.join(' or ')}. Correct the include.`)
    if (this.#open.includes(realpathSync(file))) {
      throw fail('MAYFLY_INCLUDE_CYCLE', `Includes form a cycle: ${[...this.#open, file].join(' -> ')}. Remove one.`)
    }
    if (this.#open.length > MAX_INCLUDE_DEPTH || ++this.#includes > MAX_INCLUDES) {
      const limits = `${MAX_INCLUDE_DEPTH} levels and ${MAX_INCLUDES} files in all`
      throw fail('MAYFLY_INPUT_TOO_LARGE', `Includes are limited to ${limits}. Join some of the files.`)
    }
    yield { kind: 'include', file, missing: candidates.slice(0, candidates.indexOf(file)), position: location }
    yield* this.read(fileScript(file))
  }
}

/** pg_dump writes an unusual name as `-reuse-previous=on "dbname='…'"`. */
function databaseIn(values: string[]): string | undefined {
  const [value] = values.filter((candidate) => !candidate.startsWith('-reuse-previous'))
  const name = value?.replace(TRAILING_SEMICOLONS, '').replace(/^"(.*)"$/, '$1')
  return name === '-' ? undefined : name?.replace(/^dbname='(.*)'$/, '$1') || undefined
}
