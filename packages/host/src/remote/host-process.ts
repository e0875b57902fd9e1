/**
 * A native server is dear to start, and test runners start a process for each file. So its host is a process of its own,
 * which all the workers and threads of a run share. They find it by a file that is named after the run.
 */
import { spawn } from 'node:child_process'
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import { hostname } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { isMainThread } from 'node:worker_threads'
import { programFor } from '@mayfly/base'
import { serveOwnHost } from './host-thread.ts'
import { type HostAddress, hostLost, outcomeOf, unwrap } from './link.ts'

interface Job {
  version: number
  binaries: string
  /** The process whose end is the run's end. */
  owner: number
  /** Where the host's card goes. */
  file: string
}

/** What a host process says of itself. */
interface Card {
  pid: number
  address: HostAddress
  localeWarning: string | undefined
}

/** What runners tell the processes that they fork: Vitest, Jest, Mocha and Playwright. */
const WORKER_VARIABLES = ['VITEST_WORKER_ID', 'JEST_WORKER_ID', 'MOCHA_WORKER_ID', 'TEST_WORKER_INDEX']
/** Node's own runner gives its processes no channel. */
const NODE_TEST_VARIABLE = 'NODE_TEST_CONTEXT'
const KEY_LENGTH = 16
const OWNER_POLL_MS = 50
const OWNER_ONLY = 0o600
const STANDARD_OUTPUT = 1

/** Finds this run's host for a version that runs natively, or starts it. `isOurs` if the run ends with this thread. */
export async function joinHostProcess(version: number): Promise<Card & { isOurs: boolean }> {
  const { findBinaries, temporaryRoot } = await import('@mayfly/provider-native')
  const binaries = findBinaries(version)
  const owner = isWorker() ? process.ppid : process.pid
  const key = createHash('sha256')
    .update(JSON.stringify([binaries, import.meta.url, hostname(), process.getuid?.()]))
    .digest('hex')
  const file = join(temporaryRoot(), `mayfly-run-${owner}-${key.slice(0, KEY_LENGTH)}.json`)
  const card = (await readCard(file)) ?? (await startHostProcess({ version, binaries, owner, file }))
  return { ...card, isOurs: owner === process.pid && isMainThread }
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

/** Only a file of this user's is believed, since anyone may write to its folder. */
async function readCard(file: string): Promise<Card | undefined> {
  const { isAlive } = await import('@mayfly/provider-native')
  try {
    if (fs.lstatSync(file).uid !== (process.getuid?.() ?? 0)) return undefined
    const card: Card = JSON.parse(fs.readFileSync(file, 'utf8'))
    if (isAlive(card.pid)) return card
    fs.rmSync(file)
  } catch {
    // There is none yet.
  }
  return undefined
}

async function startHostProcess(job: Job): Promise<Card> {
  const program = programFor('runHostProcess', 'JSON.parse(process.argv[1])')
  const child = spawn(process.execPath, ['-e', program, JSON.stringify(job)], {
    env: { ...process.env, NODE_V8_COVERAGE: '' },
    detached: true,
    windowsHide: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  })
  child.on('error', () => {}).unref()
  // On Windows, a process cannot close its standard output.
  let line = ''
  for await (const chunk of child.stdout.setEncoding('utf8')) {
    line += chunk
    if (line.endsWith('\n')) return unwrap(JSON.parse(line)) as Card
  }
  throw hostLost()
}

export async function runHostProcess({ version, binaries, owner, file }: Job): Promise<void> {
  const { isAlive, NativeProvider } = await import('@mayfly/provider-native')
  let provider: InstanceType<typeof NativeProvider> | undefined
  const outcome = await outcomeOf(async (): Promise<Card> => {
    provider = new NativeProvider(version, binaries)
    const { address } = await serveOwnHost(provider)
    const card = { pid: process.pid, address, localeWarning: provider.localeWarning }
    const draft = provider.site.path('card.json')
    fs.writeFileSync(draft, JSON.stringify(card), { mode: OWNER_ONLY })
    try {
      // Of the hosts that workers start at the same moment, only one can do this.
      fs.linkSync(draft, file)
      provider.site.removeAtEnd(file)
      return card
    } catch {
      return (await readCard(file)) ?? card
    }
  })
  process.title = 'mayfly-host'
  fs.writeSync(STANDARD_OUTPUT, `${JSON.stringify(outcome)}\n`)
  if ((outcome.value as Card | undefined)?.pid === process.pid) while (isAlive(owner)) await sleep(OWNER_POLL_MS)
  await provider?.close()
  process.exit()
}
