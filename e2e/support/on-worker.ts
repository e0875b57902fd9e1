/** A set-up file that puts every database on another thread, as the plugin does, unless a test names a thread. */
import { fileURLToPath } from 'node:url'
import { Worker } from 'node:worker_threads'
import { hosts } from '@mayfly/host'
import { vi } from 'vitest'

// A thread cannot start in the sources, so it starts in the built package.
vi.mock('../../packages/base/src/threads.ts', async (original) => ({
  ...(await original()),
  startThread(entry, workerData, transferList) {
    const core = JSON.stringify(fileURLToPath(new URL('../../dist/lib/core.cjs', import.meta.url)))
    const program = `require(${core}).${entry}(require('node:worker_threads').workerData)`
    return new Worker(program, { eval: true, execArgv: [], workerData, transferList })
  },
}))

const shared = hosts()
const on = shared.on.bind(shared)
shared.on = (thread, choice) => on(thread ?? 'worker', choice)
