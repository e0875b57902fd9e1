import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { isDatabaseError } from '@mayfly/migrations'
import {
  type Command,
  commandArguments,
  commandName,
  fileScript,
  MAX_INCLUDE_DEPTH,
  type Script,
  type ScriptState,
  type Statement,
  splitScript,
  sqlOf,
} from '@mayfly/script'
import { describeRelations } from './catalog/describe.ts'
import { isListing, listRelations } from './catalog/list.ts'
import type { Connection } from './connection.ts'
import { HELP } from './help.ts'
import { messageOf, placeOf } from './print/failure.ts'
import type { Printer } from './print/printer.ts'

export type Outcome = 'done' | 'failed' | 'quit'

/** A script that is being run. */
interface Context {
  script: Script
  /** How many includes led to it. */
  depth: number
  /** What was typed has no file for an error to name. */
  isTyped?: boolean
}

/** Carries out statements and backslash commands, as psql does with ON_ERROR_STOP. */
export class Interpreter {
  readonly #connection: Connection
  readonly #printer: Printer
  readonly #state: ScriptState = { variables: new Map(), standardStrings: true }
  #timing = false
  #interrupted = false

  constructor(connection: Connection, printer: Printer) {
    this.#connection = connection
    this.#printer = printer
  }

  /** Stops at the first error, which it prints. */
  run(script: Script, { isTyped = false } = {}): Promise<Outcome> {
    this.#interrupted = false
    return this.#run({ script, depth: 0, isTyped })
  }

  /** Cancels the statement under way, and drops the rest of the run. */
  interrupt(): void {
    this.#interrupted = true
    this.#connection.cancel()
  }

  async #run(context: Context): Promise<Outcome> {
    let item: Statement | Command | undefined
    try {
      for (item of splitScript(context.script, this.#state)) {
        if (this.#interrupted) return 'failed'
        const outcome = await (item.kind === 'command' ? this.#obey(item, context) : this.#execute(item))
        if (outcome) return outcome
      }
      return 'done'
    } catch (error) {
      if (!isDatabaseError(error) && !(error instanceof MayflyError)) throw error
      this.#printer.message(messageOf(error), placeOf(error, item, context.isTyped))
      return 'failed'
    }
  }

  async #execute(statement: Statement): Promise<undefined> {
    const start = performance.now()
    const { results, error } = await this.#connection.execute(sqlOf(statement), statement.copy?.blocks)
    const elapsedMs = performance.now() - start
    this.#state.standardStrings = this.#connection.standardStrings
    for (const result of results) this.#printer.result(result)
    if (error) throw error
    if (this.#timing) this.#printer.time(elapsedMs)
  }

  /** Gives an outcome if the script is to stop. */
  async #obey(command: Command, context: Context): Promise<Outcome | undefined> {
    const name = commandName(command)
    const { variables } = this.#state
    const values = commandArguments(command, variables)
    // Habit ends these with a semicolon, and psql forgives it.
    const argument = values[0]?.replace(/(?<!;);+$/, '') || undefined
    switch (name) {
      case 'q':
      case 'quit':
        return 'quit'
      case 'i':
      case 'include':
        return this.#include(argument, [process.cwd(), context.script.directory], context)
      case 'ir':
      case 'include_relative':
        return this.#include(argument, [context.script.directory], context)
      case 'timing':
        this.#timing = argument === undefined ? !this.#timing : parseSwitch(argument)
        this.#printer.say(`Timing is ${this.#timing ? 'on' : 'off'}.`)
        break
      case 'set':
        if (argument) variables.set(argument, values.slice(1).join(''))
        else for (const [variable, value] of variables) this.#printer.say(`${variable} = '${value}'`)
        break
      case 'unset':
        variables.delete(argument ?? '')
        break
      case 'echo':
        if (values[0] === '-n') this.#printer.say(values.slice(1).join(' '), '')
        else this.#printer.say(values.join(' '))
        break
      case '?':
        this.#printer.say(HELP)
        break
      // pg_dump writes these to turn off psql's shell escapes, and here there are none.
      case 'restrict':
      case 'unrestrict':
        break
      default:
        await this.#show(name, argument)
    }
    return undefined
  }

  async #show(name: string, pattern: string | undefined): Promise<void> {
    if (!isListing(name)) {
      throw new MayflyError(
        'MAYFLY_UNSUPPORTED_COMMAND',
        `The command \\${name} is not supported. See \\? for those that are.`,
      )
    }
    const tables =
      name === 'd' && pattern
        ? await describeRelations(this.#connection, pattern)
        : [await listRelations(this.#connection, name, pattern)]
    for (const table of tables) {
      if (typeof table === 'string') this.#printer.warn(table)
      else this.#printer.table(table)
    }
  }

  async #include(name: string | undefined, directories: string[], { depth }: Context): Promise<Outcome | undefined> {
    if (!name) throw new MayflyError('MAYFLY_SCRIPT_SYNTAX', 'The include names no file. Add its path.')
    if (depth >= MAX_INCLUDE_DEPTH) {
      const message = `Includes are nested over ${MAX_INCLUDE_DEPTH} deep. Look for a file that includes itself.`
      throw new MayflyError('MAYFLY_INCLUDE_CYCLE', message)
    }
    const file = directories.map((directory) => resolve(directory, name)).find((path) => existsSync(path))
    if (!file) throw new MayflyError('MAYFLY_PATH_NOT_FOUND', `Found no file "${name}". Correct the path.`)
    const outcome = await this.#run({ script: fileScript(file), depth: depth + 1 })
    return outcome === 'done' ? undefined : outcome
  }
}

function parseSwitch(value: string): boolean {
  if (/^(on|true|yes|1)$/i.test(value)) return true
  if (/^(off|false|no|0)$/i.test(value)) return false
  throw new MayflyError('MAYFLY_SCRIPT_SYNTAX', `Give "on" or "off", not "${value}".`)
}
