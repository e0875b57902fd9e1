import { MAINTENANCE_DATABASE, type Startup } from '@mayfly/wire'
import type { Image } from './image.ts'
import { isLendable, type RunningServer } from './running-server.ts'
import { change, endOfLog, look, renaming } from './survey.ts'

/**
 * Makes a server equal the image while it runs, once the sessions have let go of their backends. Resolves to false, or
 * rejects, at the least doubt. The server must then be restarted.
 */
export async function putBack(server: RunningServer, image: Image, name: string, next?: Startup): Promise<boolean> {
  const { backends, ledger, spent } = server
  if (!ledger?.knows(image) || !server.postmaster.isRunning || !(await backends.settle())) return false
  const rename = renaming(server.name, name)
  // A test database of that name has taken the place of the real one.
  const movesMaintenance = rename.length > 0 && [name, server.name].includes(MAINTENANCE_DATABASE)
  if (server.hasChangesOutsideLog || spent.needRestart || movesMaintenance) return false
  const idle = backends.waiting.map(({ pid }) => pid)
  return server.duringReset(next && isLendable(next, name) ? next : undefined, async (run, isThere) => {
    const start = ledger.position
    const seen = await look(run, { resetsCounts: true })
    const isAlone = seen.backends.every(({ pid }) => idle.includes(pid))
    const swap = isThere && isAlone && ledger.catchUp(seen.position) && ledger.prepare(image)
    if (!swap) return false
    if (swap.sql || rename.length > 0) ledger.position = await change(run, swap.sql, ...rename)
    server.name = name
    backends.wereUsed = false
    spent.add(swap.spent, swap.bytes + seen.position - start)
    if (spent.areMany) ledger.position = await spent.remove(server.folder, run).then(() => endOfLog(run))
    return true
  })
}
