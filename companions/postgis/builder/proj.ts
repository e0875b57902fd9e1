/** Puts back some `catch` clauses of PROJ 9.7.0. Its functions have no names here, so each is found by a message. */
import { i32, only } from '@mayfly/postgres-image/builder'
import type { Exceptions } from './exceptions.ts'
import type { Library } from './library.ts'

export function mendProj(library: Library, exceptions: Exceptions): void {
  // PostGIS then tries the next of the three definitions that `spatial_ref_sys` has for a system.
  const create = only('proj_create', library.mentioning('proj_create'))
  library.wrap(create, (original) => exceptions.tryCatch(original, undefined, [i32(0)]))
}
