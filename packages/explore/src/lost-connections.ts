import { runInThisContext } from 'node:vm'

/** What `pg` emits on a client whose connection drops. */
const LOST = 'Connection terminated unexpectedly'
const WARNING =
  "exploreFaults(): a pg client had no 'error' listener when its connection was lost, which in production ends the process. Add one, as in pool.on('connect', (client) => client.on('error', log))."

let explorations = 0
let hasWarned = false

/** An `error` event that nothing listens for would end the test run at the first injected loss. It gets a warning. */
export async function survivingLostConnections<T>(explore: () => Promise<T>): Promise<T> {
  // Under Jest, `process` is a copy.
  const real: NodeJS.Process = runInThisContext('process')
  if (explorations === 0 && real.hasUncaughtExceptionCaptureCallback()) return explore()
  if (explorations++ === 0) {
    real.setUncaughtExceptionCaptureCallback((error) => {
      if (isLost(error)) warnOnce()
      else if (!real.emit('uncaughtException', error)) {
        real.setUncaughtExceptionCaptureCallback(null)
        real.nextTick(() => {
          throw error
        })
      }
    })
  }
  try {
    return await explore()
  } finally {
    if (--explorations === 0) real.setUncaughtExceptionCaptureCallback(null)
  }
}

/** Node wraps an emitted error that comes from another realm, as it does under Jest. */
function isLost(error: (Error & { context?: Error }) | undefined): boolean {
  return error?.message === LOST || error?.context?.message === LOST
}

function warnOnce(): void {
  if (!hasWarned) console.warn(WARNING)
  hasWarned = true
}
