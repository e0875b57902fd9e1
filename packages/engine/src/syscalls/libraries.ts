/** `dlopen`, and stand-ins for what libraries want of the main binary but cannot have. */
import { isUtf8 } from 'node:buffer'
import type { Machine } from '../machine.ts'
import type { SystemCalls } from './conventions.ts'

/** Where the path starts in Emscripten's `struct dso`. */
const DSO_PATH = 36
const ERROR_LEVEL = 21
const BITS_PER_SQLSTATE_CHARACTER = 6
const SqlState = {
  featureNotSupported: '0A000',
  characterNotInRepertoire: '22021',
  untranslatableCharacter: '22P05',
} as const

export function libraryCalls(machine: Machine): SystemCalls {
  const { memory } = machine
  return {
    _dlopen_js(handle: number): number {
      const name = memory.string(handle + DSO_PATH).replace(/^.*\//, '')
      const library = machine.libraries.load(name)
      // A second handle, from another spelling of the path, would share the data of the first.
      if (!library || [...machine.process.libraries.values()].includes(name)) return 0
      machine.process.map(library.createData())
      machine.process.libraries.set(handle, name)
      return 1
    },
    _dlsym_js(handle: number, symbol: number): number {
      const library = machine.libraries.load(machine.process.libraries.get(handle) ?? '')
      return library?.symbols.get(memory.string(symbol)) ?? 0
    },
  }
}

/** Most end in a SQL error that names them. The three that converting to and from LATIN1 needs do their job. */
export function missingFunction(machine: Machine, name: string, library: string): SystemCalls[string] {
  switch (name) {
    case 'pg_utf8_islegal':
      return (address: number, length: number) => isUtf8(machine.memory.view(address, length))
    case 'report_invalid_encoding':
      return () =>
        raiseError(machine, SqlState.characterNotInRepertoire, 'invalid byte sequence for the source encoding')
    case 'report_untranslatable_char':
      return () =>
        raiseError(machine, SqlState.untranslatableCharacter, 'character has no equivalent in the target encoding')
    default: {
      const message = `${library} needs the function ${name}, which Mayfly's PostgreSQL lacks; for text, use UTF8 or LATIN1`
      return () => raiseError(machine, SqlState.featureNotSupported, message)
    }
  }
}

/** `ereport(ERROR, …)` from inside a host call. */
function raiseError(machine: Machine, sqlState: string, message: string): number {
  const zero = '0'.charCodeAt(0)
  const code = [...sqlState].reduceRight(
    (sum, character) => (sum << BITS_PER_SQLSTATE_CHARACTER) + character.charCodeAt(0) - zero,
    0,
  )
  const result = machine.process.block(0)
  machine.process.preparations.push(() => {
    machine.pushCall('errfinish', 0, 0, 0)
    machine.pushCall('errmsg_internal', machine.stringOnStack(message), 0)
    machine.pushCall('errcode', code)
    machine.pushCall('errstart', ERROR_LEVEL, 0)
  })
  return result
}
