import type { Abi } from '../../src/abi.ts'
import type { Binary } from '../postgres/binary.ts'
import type { Func } from '../wasm/module.ts'
import type { ValueType } from '../wasm/opcodes.ts'

/** What compares text under a libc locale. */
export interface LibcCollators {
  /** `(a, aLength, b, bLength, locale)`, where a length of -1 means up to the NUL. */
  strncoll_libc: Func
  /** `(a, b, locale)`, where the release has one. */
  strcoll_libc?: Func
  /** The table of methods, where the release has one. */
  methods?: CollateMethods
}

export interface CollateMethods {
  address: number
  /** How many functions each method has. */
  forms: number
}

/** All that sets one release of PGlite apart from the others. No other code asks which version it has before it. */
export interface Release {
  /** PostgreSQL's major version. */
  postgres: number
  /** The package with the binary, the install tree and some extensions' archives. */
  pglite: string
  /** Packages with more archives. */
  extensions: string[]
  /** Archives to leave out, by name. */
  omitted: string[]
  /** Beyond those that every release gets. */
  initdbArguments: string[]
  /** Settings that the engine gives other releases, and that this one would refuse. */
  unknownSettings: string[]
  abi: Abi
  /** What a SQL function's C code returns. */
  datum: ValueType
  /** How many arguments `postmaster_child_launch` takes. */
  childLaunchArguments: number
  /** Into how many functions `pgstat_bestart` is split. */
  statusSteps: number
  /** Where a `PGPROC` points at its semaphore, and how many loops waited on one. */
  semaphore: { offset: number; waits: number }
  /** The address of `MyPMChildSlot`. */
  findChildSlot(binary: Binary): number
  findCollators(binary: Binary): LibcCollators
}
