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
import { announce, type Card, joinHelper } from './helper-process.ts'
import { serveOwnHost } from './host-thread.ts'
import type { RemoteHost } from './remote-host.ts'

interface Job {
  version: number
  binaries: string
  /** The process whose end is the run's end. */
  owner: number
  /** Where the host's card goes. */
  file: string
}

interface NativeCard extends Card {
  localeWarning: string | undefined
}

/** What runners tell the processes that they fork: Vitest, Jest, Mocha and Playwright. */
const WORKER_VARIABLES = ['VITEST_WORKER_ID', 'JEST_WORKER_ID', 'MOCHA_WORKER_ID', 'TEST_WORKER_INDEX']
/** Node's own runner gives its processes no channel. */
const NODE_TEST_VARIABLE = 'NODE_TEST_CONTEXT'
const KEY_LENGTH = 16
const OWNER_POLL_MS = 50

/** Finds this run's host for a version that runs natively, or starts it. */
export async function joinHostProcess(version: number): Promise<RemoteHost> {
  const { findBinaries, temporaryRoot } = await import('@mayfly/provider-native')
  const binaries = findBinaries(version)
  const owner = isWorker() ? process.ppid : process.pid
  const key = createHash('sha256')
    .update(JSON.stringify([binaries, import.meta.url, hostname(), process.getuid?.()]))
    .digest('hex')
  const file = join(temporaryRoot(), `mayfly-run-${owner}-${key.slice(0, KEY_LENGTH)}.json`)
  const job: Job = { version, binaries, owner, file }
  const { host, localeWarning } = await joinHelper<NativeCard>('runHostProcess', job)
  // It would clear up by itself a moment later, but whoever waits for this process may look at once.
  if (owner === process.pid && isMainThread) process.once('exit', () => host.closeProvider())
  const { emptyTemplate } = host.provider
  host.provider.emptyTemplate = (locale) => {
    // Nobody reads that process's own warnings.
    if (localeWarning && locale !== 'C') process.emitWarning(localeWarning, { code: 'MAYFLY_SERVER_LOCALE' })
    return emptyTemplate(locale)
  }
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

export async function runHostProcess({ version, binaries, owner, file }: Job): Promise<void> {
  const { NativeProvider } = await import('@mayfly/provider-native')
  let provider: InstanceType<typeof NativeProvider> | undefined
  process.title = 'mayfly-host'
  const isChosen = await announce(file, async () => {
    provider = new NativeProvider(version, binaries)
    return { ...(await serveOwnHost(provider)).address, localeWarning: provider.localeWarning }
  })
  if (isChosen) provider?.site.removeAtEnd(file)
  while (isChosen && isAlive(owner)) await sleep(OWNER_POLL_MS)
  await provider?.close()
  process.exit()
}
