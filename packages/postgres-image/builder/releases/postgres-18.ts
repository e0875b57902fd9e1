import { readCollateMethods } from '../postgres/collators.ts'
import { I32 } from '../wasm/opcodes.ts'
import { POSTGRES_19 } from './postgres-19.ts'
import type { Release } from './release.ts'

/** Where `struct pg_locale_struct` points at its `collate_methods`. */
const COLLATE_METHODS = 8

export const POSTGRES_18: Release = {
  ...POSTGRES_19,
  postgres: 18,
  // The one that PGlite's PostGIS is built for.
  pglite: 'pglite-18',
  extensions: [
    ...['pgvector', 'pg_hashids', 'pg_ivm', 'pg_uuidv7'].map((name) => `pglite-18-${name}`),
    // These two are SQL alone, and suit any release.
    ...['@electric-sql/pglite-pgtap', '@electric-sql/pglite-pgmq'],
  ],
  datum: I32,
  semaphore: { offset: 12, waits: 6 },
  findCollators: (binary) => readCollateMethods(binary, COLLATE_METHODS, 1),
}
