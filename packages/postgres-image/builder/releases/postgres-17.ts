import { ABI } from '../../src/abi.ts'
import { variablesReadBy } from '../postgres/binary.ts'
import { gatherCollators } from '../postgres/collators.ts'
import { POSTGRES_18 } from './postgres-18.ts'
import type { Release } from './release.ts'

export const POSTGRES_17: Release = {
  ...POSTGRES_18,
  postgres: 17,
  pglite: 'pglite-17',
  extensions: ['@electric-sql/pglite-pgmq'],
  // The first needs a network; no other release has the rest.
  omitted: ['postgres_fdw', 'age', 'pg_textsearch'],
  initdbArguments: [],
  unknownSettings: ['io_method', 'io_max_concurrency', 'autovacuum_worker_slots'],
  abi: { ...ABI, BackendType: { backend: 1, checkpointer: 10, startup: 11 }, BackendStartupData: { size: 4 } },
  childLaunchArguments: 4,
  statusSteps: 1,
  findChildSlot(binary) {
    // `if (IsUnderPostmaster && …) PMSignalState->PMChildFlags[MyPMChildSlot - 1] = …`
    const reads = variablesReadBy(binary.mentioning('InitProcess'))
    return reads[reads.indexOf(binary.variable('IsUnderPostmaster')) + 2]
  },
  findCollators: gatherCollators,
}
