import { MAINTENANCE_DATABASE, type Startup } from '@mayfly/wire'
import type { Image } from './image.ts'
import { isLendable, type RunningServer } from './running-server.ts'
import { endOfLog, look, RESET_COUNTS, renaming } from './survey.ts'

/** What a server is to become. */
export interface Goal {
  image: Image
  /** For the image's test database. */
  name: string
  /** A client that is waiting, and must be connected next. */
  next?: Startup
}

/** The second puts back what the first found in the rest of the log. */
const MAX_ROUNDS = 2

/**
 * Makes a server equal the image while it runs, once the sessions have let go of their backends. Resolves to false, or
 * rejects, at the least doubt. The server must then be restarted.
 */
export async function putBack(server: RunningServer, { image, name, next }: Goal): Promise<boolean> {
  const { backends, ledger, spent } = server
  if (!ledger?.knows(image) || !(await backends.settle())) return false
  const rename = renaming(server.name, name)
  // A test database of that name has taken the place of the real one.
  const movesMaintenance = rename.length > 0 && [name, server.name].includes(MAINTENANCE_DATABASE)
  if (server.hasChangesOutsideLog || spent.needRestart || movesMaintenance) return false
  const { waiting } = backends
  const start = ledger.position
  ledger.noteUse()
  // Mostly that is all there is to know, and one round is enough.
  const end = Math.max(0, ...waiting.map((channel) => channel.endOfLog))
  if (end > start && !ledger.catchUp(end)) return false
  return server.duringReset(next && isLendable(next, name) ? next : undefined, async (run, isThere) => {
    if (!isThere) return false
    for (let round = 0; round === 0 || !ledger.isAt(image); round++) {
      const swap = round < MAX_ROUNDS && ledger.prepare(image)
      if (!swap) return false
      const seen = await look(run, swap.sql, ...(round === 0 ? [...rename, RESET_COUNTS] : []))
      const isAlone = seen.backends.every(({ pid }) => waiting.some((channel) => channel.pid === pid))
      if (!isAlone || !ledger.catchUp(seen.position)) return false
      ledger.position = seen.positionAfter
      spent.add(swap.spent, swap.bytes + (round === 0 ? seen.position - start : 0))
    }
    server.name = name
    backends.wereUsed = false
    if (spent.areMany) ledger.position = await spent.remove(server.folder, run).then(() => endOfLog(run))
    return true
  })
}
