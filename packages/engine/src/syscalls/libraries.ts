/** `dlopen`, and stand-ins for what libraries want of the main binary but cannot have. */

import { isAscii, isUtf8 } from 'node:buffer'
import type { Machine } from '../machine.ts'
import type { Process } from '../process.ts'
import type { SystemCalls } from './conventions.ts'

const ONLY_ASCII = "Mayfly's PostgreSQL converts only ASCII to and from this encoding; for text, use UTF8 or LATIN1"

const SqlState = {
  featureNotSupported: '0A000',
  characterNotInRepertoire: '22021',
  untranslatableCharacter: '22P05',
} as const

/** The libraries that convert between encodings, such as `utf8_and_sjis.so`. */
const CONVERSION = /_and_|^euc/

export function libraryCalls(machine: Machine<Process>): SystemCalls {
  const { memory } = machine
  return {
    _dlopen_js(handle: number): number {
      const name = memory.string(handle + machine.manifest.abi.Dso.path).replace(/^.*\//, '')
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

/** Most end in a SQL error that names them. Those that converting ASCII and LATIN1 needs do their job. */
export function missingFunction(machine: Machine<Process>, name: string, library: string): SystemCalls[string] {
  switch (name) {
    // Only PostgreSQL's own conversions call it, with what their catalog rows say.
    case 'check_encoding_conversion_args':
      return () => 0
    case 'pg_utf8_islegal':
      return (address: number, length: number) => isUtf8(machine.memory.view(address, length))
    // ASCII is the same in every encoding. Without it no error could reach such a client, and each try would raise another.
    case 'UtfToLocal':
    case 'LocalToUtf':
      return (source: number, length: number, target: number) => {
        const text = machine.memory.view(source, length)
        if (!isAscii(text)) return raiseError(machine, SqlState.featureNotSupported, ONLY_ASCII)
        machine.memory.setString(target, machine.memory.string(source, source + length))
        return length
      }
    case 'report_invalid_encoding':
      return () =>
        raiseError(machine, SqlState.characterNotInRepertoire, 'invalid byte sequence for the source encoding')
    case 'report_untranslatable_char':
      return () =>
        raiseError(machine, SqlState.untranslatableCharacter, 'character has no equivalent in the target encoding')
    default: {
      const remedy = CONVERSION.test(library) ? '; for text, use UTF8 or LATIN1' : ''
      const message = `${library} needs the function ${name}, which Mayfly's PostgreSQL lacks${remedy}`
      return () => raiseError(machine, SqlState.featureNotSupported, message)
    }
  }
}

/** `ereport(ERROR, …)` from inside a system call. */
function raiseError(machine: Machine<Process>, sqlState: string, message: string): number {
  const { errorLevel, bitsPerSqlStateCharacter } = machine.manifest.abi.ErrorReport
  const zero = '0'.charCodeAt(0)
  const code = [...sqlState].reduceRight(
    (sum, character) => (sum << bitsPerSqlStateCharacter) + character.charCodeAt(0) - zero,
    0,
  )
  const result = machine.process.block(0)
  machine.process.preparations.push(() => {
    machine.pushCall('errfinish', 0, 0, 0)
    machine.pushCall('errmsg_internal', machine.stringOnStack(message), 0)
    machine.pushCall('errcode', code)
    machine.pushCall('errstart', errorLevel, 0)
  })
  return result
}
