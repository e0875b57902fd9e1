import { addFuelChecks, call, type Func, type LinkTarget } from '@mayfly/postgres-image/builder'
import { Exceptions } from './exceptions.ts'
import { mendGeos } from './geos.ts'
import { completeLibc } from './libc.ts'
import type { Library } from './library.ts'
import { mendProj } from './proj.ts'
import { prune } from './prune.ts'

/** Readies `postgis-3.so` for the passes that every library gets. */
export function preparePostgis(library: Library, main: LinkTarget): void {
  const { module } = library.placed
  const exceptions = new Exceptions(library)
  completeLibc(library, exceptions)
  mendGeos(library, exceptions)
  mendProj(library, exceptions)
  library.exported('_PG_init').code.body.unshift(call(library.exported('__wasm_call_ctors')))

  prune(library, sqlExports(library))
  // GEOS and liblwgeom look at this in their long loops, so those can be paused and timed out too.
  addFuelChecks(module, main.findVariable('QueryCancelPending') as number)
}

/** The functions that PostgreSQL may ask the library for. */
function sqlExports(library: Library): Map<string, Func> {
  const all = library.placed.module.exportedFunctions
  return new Map(
    [...all].filter(([name]) => /^(pg_finfo_|Pg_magic_func$|_PG_init$)/.test(name) || all.has(`pg_finfo_${name}`)),
  )
}
