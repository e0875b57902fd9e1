/** The last thing that a process does: it drops what its lease has left on the server. */
import { Worker } from 'node:worker_threads'
import { attempts, programFor } from '@mayfly/base'
import { parseAddress } from './address.ts'
import { AdminConnection } from './admin-connection.ts'
import { type Lock, LockKind, tryLock } from './locks.ts'
import { type DatabaseRef, dropping, listDatabases } from './marks.ts'
import { Slots } from './slots.ts'

/** After this long, the process exits, and leaves the rest to the next lease. */
const LIMIT_MS = 30_000

export interface Sweep {
  url: string
  /** A lease that has closed its connections. */
  lease: number
  /** Those that it knows to be its own. A test may have replaced the comment that says so. */
  databases: DatabaseRef[]
}

export async function sweep({ url, lease, databases }: Sweep): Promise<void> {
  const address = parseAddress(url)
  const admin = await new Slots(address.label, () => {}).take(() => AdminConnection.open(address))
  const lock: Lock = [LockKind.lease, lease]
  try {
    // The lock is free once the server has finished the last copy that the lease asked for.
    for await (const _ of attempts(LIMIT_MS)) {
      if (!(await tryLock(admin, lock))) continue
      for (const { name, oid, mark } of await listDatabases(admin)) {
        const isOurs = mark
          ? mark.kind === 'run' && mark.run === lease
          : databases.some((known) => known.oid === oid && known.name === name)
        // One that cannot be dropped must not keep the others.
        if (isOurs) await admin.run(dropping(name)).catch(() => {})
      }
      return
    }
  } finally {
    await admin.close()
  }
}

/** For the 'exit' event, after which this thread runs nothing more. Another does the work while this one waits. */
export function sweepBlocking(job: Sweep): void {
  const done = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT))
  const program = `
    const { job, done } = require('node:worker_threads').workerData
    const wake = () => { Atomics.store(done, 0, 1); Atomics.notify(done, 0) }
    Promise.resolve().then(() => ${programFor('runSweep', 'job')}).then(wake, wake)`
  try {
    new Worker(program, { eval: true, execArgv: [], workerData: { job, done } }).unref()
    Atomics.wait(done, 0, 0, LIMIT_MS)
  } catch {
    // Where threads are forbidden, the next lease clears up.
  }
}
