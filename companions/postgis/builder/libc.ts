/** What the library wants of the C library, and PGlite's main binary does not export. */
import {
  call,
  get,
  I32,
  I64,
  type Instruction,
  i32,
  Op,
  op,
  setBody,
  store,
  takingWords,
} from '@mayfly/postgres-image/builder'
import type { Exceptions } from './exceptions.ts'
import type { Library } from './library.ts'

const DECIMAL = 10
const LETTERS = 26
const NO_LIMIT = 2 ** 30

/** The rest, which SQL is not known to reach, raise an error that names them. */
export function completeLibc(library: Library, exceptions: Exceptions): void {
  const main = (name: string, count: number, result: typeof I32 | typeof I64 = I32): Instruction =>
    call(library.imported(name, takingWords(count, result)))
  // Each of these would end the process, and with it the whole database.
  const fatal = (name: string): Instruction[] => [
    library.addString(`PostGIS, or a library in it, called ${name}; it may be out of memory`),
    call(exceptions.fail),
  ]
  const bodies: Record<string, Instruction[]> = {
    atol: [get(0), i32(0), i32(DECIMAL), main('strtol', 3)],
    atoll: [get(0), i32(0), i32(DECIMAL), main('strtoll', 3, I64)],
    fgetc: [get(0), main('getc', 1)],
    islower: [get(0), i32('a'.charCodeAt(0)), op(Op.i32Sub), i32(LETTERS), op(Op.i32LtU)],
    posix_memalign: [get(0), get(1), get(2), main('aligned_alloc', 2), store(0), i32(0)],
    __small_sprintf: [get(0), i32(NO_LIMIT), get(1), get(2), main('vsnprintf', 4)],
    // The one thread ends with its process, and no destructor runs while an exception is under way.
    __cxa_thread_atexit: [i32(0)],
    __cxa_uncaught_exceptions: [i32(0)],
    ...Object.fromEntries(
      ['abort', '_ZSt9terminatev', '__cxa_bad_cast', '__cxa_bad_typeid'].map((name) => [name, fatal(name)]),
    ),
  }
  for (const [name, body] of Object.entries(bodies)) setBody(library.findImport(name) ?? missing(name), body)
}

function missing(name: string): never {
  throw new Error(`PGlite's PostGIS no longer imports ${name}`)
}
