import { fileURLToPath } from 'node:url'
import { type MessagePort, Worker } from 'node:worker_threads'

/** The functions that core's bundle exports for a new thread or process to start in. */
export type Entry = 'runHostThread' | 'runHostProcess' | 'runRelay' | 'runKeeper' | 'runSweep'

/** JavaScript that loads core's bundle, which this file is part of once built, and calls one of its functions. */
export function programFor(entry: Entry, argument: string = ''): string {
  return `require(${JSON.stringify(fileURLToPath(import.meta.url))}).${entry}(${argument})`
}

export function startThread(entry: Entry, workerData?: unknown, transferList?: MessagePort[]): Worker {
  // The test runner's loaders and flags are of no use there.
  return new Worker(programFor(entry, "require('node:worker_threads').workerData"), {
    eval: true,
    execArgv: [],
    workerData,
    transferList,
  })
}
