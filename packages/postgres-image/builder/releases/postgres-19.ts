import { ABI } from '../../src/abi.ts'
import { calleesOf, variablesReadBy } from '../postgres/binary.ts'
import { readCollateMethods } from '../postgres/collators.ts'
import { I64 } from '../wasm/opcodes.ts'
import type { Release } from './release.ts'

/** Where `struct pg_locale_struct` points at its `collate_methods`. */
const COLLATE_METHODS = 4

export const POSTGRES_19: Release = {
  postgres: 19,
  pglite: '@electric-sql/pglite',
  extensions: ['pgvector', 'pgtap', 'pgmq', 'pg_hashids', 'pg_ivm', 'pg_uuidv7'].map(
    (name) => `@electric-sql/pglite-${name}`,
  ),
  omitted: [],
  initdbArguments: ['--no-data-checksums'],
  unknownSettings: [],
  abi: ABI,
  datum: I64,
  childLaunchArguments: 5,
  statusSteps: 2,
  semaphore: { offset: 332, waits: 8 },
  findChildSlot(binary) {
    const [RegisterPostmasterChildActive] = calleesOf(binary.mentioning('InitProcess'))
    return variablesReadBy(RegisterPostmasterChildActive)[1]
  },
  findCollators: (binary) => readCollateMethods(binary, COLLATE_METHODS, 2),
}
