import { startOf } from '@mayfly/script'
import { openConnection } from '../apply/connection.ts'
import { isDatabaseError, withLocation } from '../apply/database-error.ts'
import type { LoadTarget } from '../load-options.ts'
import type { Progress } from '../progress.ts'
import { copyCsv } from './copy-csv.ts'
import { inForeignKeyOrder } from './foreign-keys.ts'
import { advanceSequences } from './sequences.ts'
import { findTable, type Table } from './tables.ts'

/** Loads CSV files into the tables they are named after, all or none. */
export async function loadSeeds(files: string[], target: LoadTarget, progress: Progress): Promise<void> {
  const client = await openConnection(target)
  const seeds: { file: string; table: Table }[] = []
  try {
    await client.query('begin')
    for (const file of files) seeds.push({ file, table: await findTable(client, file) })
    await inForeignKeyOrder(client, seeds, async ({ file, table }) => {
      await copyCsv(client, file, table, progress)
      // At once, because a trigger or a later file may draw on the same sequence.
      await advanceSequences(client, table)
      progress.fileDone(file)
    })
    await client.query('commit')
  } catch (error) {
    // A deferred key fails after every file has loaded, and names only its table.
    const seed = isDatabaseError(error) && seeds.find(({ table }) => table.name === error.table)
    throw seed ? withLocation(error, startOf(seed.file)) : error
  } finally {
    await client.end()
  }
}
