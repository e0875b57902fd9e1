/**
 * A native server is dear to start, and test runners start a process for each file. So its host is a process of its own,
 * which all the workers and threads of a run share. They find it by a file that is named after the run.
 */
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { isMainThread } from 'node:worker_threads'
import { isAlive, sleep } from '@mayfly/base'
import type { Provider } from '@mayfly/wire'
import type { Host } from '../host.ts'
import { type ProviderChoice, providerFor, sharedProcessOf } from '../providers.ts'
import { announce, joinHelper } from './helper-process.ts'
import { serveOwnHost } from './host-thread.ts'

interface Job {
  choice: ProviderChoice
  /** The process whose end is the run's end. */
  owner: number
  /** Where the host's card goes. */
  file: string
}

/** What runners tell the processes that they fork: Vitest, Jest, Mocha and Playwright. */
const WORKER_VARIABLES = ['VITEST_WORKER_ID', 'JEST_WORKER_ID', 'MOCHA_WORKER_ID', 'TEST_WORKER_INDEX']
/** Node's own runner gives its processes no channel. */
const NODE_TEST_VARIABLE = 'NODE_TEST_CONTEXT'
const KEY_LENGTH = 16
const OWNER_POLL_MS = 50

/** Finds this run's host, or starts it. Undefined if the provider needs no process of its own. */
export async function joinHostProcess(choice: ProviderChoice): Promise<Host | undefined> {
  const shared = await sharedProcessOf(choice)
  if (!shared) return undefined
  const owner = isWorker() ? process.ppid : process.pid
  const key = createHash('sha256')
    .update(JSON.stringify([shared.key, import.meta.url, hostname(), process.getuid?.()]))
    .digest('hex')
  const job: Job = { choice, owner, file: join(shared.folder, `mayfly-run-${owner}-${key.slice(0, KEY_LENGTH)}.json`) }
  const { host } = await joinHelper('runHostProcess', job)
  if (owner === process.pid && isMainThread) host.closeAtExit()
  return host
}

function isWorker(): boolean {
  const names = [NODE_TEST_VARIABLE, ...(process.send ? WORKER_VARIABLES : [])].filter((name) => name in process.env)
  if (names.length === 0) return false
  try {
    // A program that a test starts inherits the test's variables, but is a run of its own.
    const parent = fs.readFileSync(`/proc/${process.ppid}/environ`, 'utf8').split('\0')
    const isInherited = (name: string): boolean => parent.includes(`${name}=${process.env[name]}`)
    return !names.every(isInherited)
  } catch {
    return true
  }
}

export async function runHostProcess({ choice, owner, file }: Job): Promise<void> {
  let provider: Provider | undefined
  process.title = 'mayfly-host'
  const isChosen = await announce(file, async () => {
    provider = await providerFor(choice)
    return (await serveOwnHost(provider)).address
  })
  if (isChosen) provider?.removeAtEnd?.(file)
  while (isChosen && isAlive(owner)) await sleep(OWNER_POLL_MS)
  await provider?.close()
  process.exit()
}
