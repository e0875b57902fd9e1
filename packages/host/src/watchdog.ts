/**
 * A child started with `execSync` connects to a listener whose thread is waiting for that child, and both would wait
 * for ever. So a second thread watches this one's heartbeat, and has waiting clients turned away once it stops.
 */
import { Worker } from 'node:worker_threads'
import { realTimers } from '@mayfly/base'
import { Refusal, SqlState } from '@mayfly/wire'

const HEARTBEAT_MS = 500
/** A thread that is waiting uses no processor time. One that is busy, or shares its process, gets longer. */
const LIMITS = { checkMs: 500, waitingMs: 2500, busyMs: 10_000, idleCpuMicroseconds: 50_000 }
const MESSAGE =
  'the thread that runs this test database is blocked, probably by the execSync or spawnSync that started this client. ' +
  "Create the database with the option thread: 'worker', or start the client asynchronously"

const MAX_LISTENERS = 1024

/** Shared with the watching thread. 0 marks a free place. */
let watched: Int32Array | undefined

/** Returns a function to call before the descriptor is closed. */
export function watchForBlockedThread(listeningDescriptor: number): () => void {
  // Windows has no descriptors for sockets.
  if (listeningDescriptor < 0) return () => {}
  watched ??= startWatching()
  const descriptors = watched
  const place = descriptors.indexOf(0)
  if (place < 0) return () => {}
  Atomics.store(descriptors, place, listeningDescriptor)
  return () => Atomics.store(descriptors, place, 0)
}

function startWatching(): Int32Array {
  const descriptors = new Int32Array(new SharedArrayBuffer(MAX_LISTENERS * Int32Array.BYTES_PER_ELEMENT))
  const heartbeat = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT))
  const beat = (): void => {
    Atomics.add(heartbeat, 0, 1)
    realTimers.setTimeout(beat, HEARTBEAT_MS).unref()
  }
  beat()
  const refusal = new Refusal(SqlState.connectionFailure, MESSAGE).toMessage().toString('base64')
  const workerData: Watch = {
    heartbeat,
    descriptors,
    limits: LIMITS,
    program: `(${turnAway})(require, '${refusal}')`,
  }
  // The watchdog is a courtesy: where threads are forbidden, the database still works.
  try {
    new Worker(`(${watch})(require)`, { eval: true, workerData, execArgv: [], env: {} }).on('error', () => {}).unref()
  } catch {}
  return descriptors
}

interface Watch {
  heartbeat: Int32Array
  descriptors: Int32Array
  limits: typeof LIMITS
  program: string
}

/** Runs from its own text, in a thread, and so may use nothing outside itself. */
function watch(load: NodeJS.Require): void {
  const { heartbeat, descriptors, limits, program }: Watch = load('node:worker_threads').workerData
  let [lastBeat, lastCpu, silentMs, idleMs] = [0, 0, 0, 0]
  setInterval(() => {
    const { user, system } = process.cpuUsage()
    const silent = Atomics.load(heartbeat, 0) === lastBeat
    silentMs = silent ? silentMs + limits.checkMs : 0
    idleMs = silent && user + system - lastCpu < limits.idleCpuMicroseconds ? idleMs + limits.checkMs : 0
    ;[lastBeat, lastCpu] = [Atomics.load(heartbeat, 0), user + system]
    if (idleMs < limits.waitingMs && silentMs < limits.busyMs) return
    const listening = [...descriptors].filter(Boolean)
    // A process, because it gets its own copies of the descriptors. A thread could only close those we listen on.
    load('node:child_process')
      .spawn(process.execPath, ['-e', program, String(listening.length)], {
        stdio: ['ignore', 'ignore', 'ignore', ...listening],
      })
      .on('error', () => {})
    silentMs = idleMs = 0
  }, limits.checkMs)
}

/** Runs from its own text, in a process. Refuses those who wait at this moment, and leaves later ones to the listener. */
function turnAway(load: NodeJS.Require, refusal: string): void {
  const [inherited, acceptMs, lingerMs, encryptionRequestLength] = [3, 20, 2000, 8]
  for (let fd = inherited; fd < inherited + Number(process.argv[1]); fd++) {
    const accepted: Array<import('node:net').Socket> = []
    const server = (load('node:net') as typeof import('node:net')).createServer((socket) => {
      accepted.push(socket.on('error', () => {}))
    })
    // Only once it has stopped listening: the refusal frees the blocked thread, whose next client must get in.
    const refuse = (): void => {
      server.close()
      for (const socket of accepted) {
        // Clients do not show an error that answers their request for encryption.
        socket.on('data', (packet) =>
          packet.length === encryptionRequestLength ? socket.write('N') : socket.end(Buffer.from(refusal, 'base64')),
        )
      }
    }
    server.listen({ fd }, () => setTimeout(() => setImmediate(refuse), acceptMs))
  }
  setTimeout(() => process.exit(), lingerMs).unref()
}
