import { now } from '@mayfly/base'
import { prepareRenewal } from './postmaster.ts'
import type { Process } from './process.ts'
import { type Peer, Socket } from './socket.ts'

/** A client's hold on one backend. It carries bytes, and knows nothing of what they say. */
export class Connection {
  readonly #process: Process
  readonly #socket = new Socket()

  constructor(process: Process, peer: Peer) {
    this.#process = process
    this.#socket.peer = peer
    process.socket = this.#socket
    process.parked = false
  }

  get pid(): number {
    return this.#process.pid
  }

  /** Sends bytes, which the caller must not change afterwards. Returns false when it should wait for `drain`. */
  write(bytes: Uint8Array): boolean {
    const hasRoom = this.#socket.addInput(bytes)
    this.#process.notice()
    return hasRoom
  }

  /** Sends later output to another peer. */
  setPeer(peer: Peer): void {
    this.#socket.peer &&= peer
  }

  /** Holds output back. The backend blocks once enough has piled up. */
  pause(): void {
    this.#socket.paused = true
  }

  resume(): void {
    if (!this.#socket.paused) return
    this.#socket.paused = false
    this.#socket.flush()
    this.#process.notice()
  }

  /** Closes the sending half. The backend answers what it has been sent, and exits. */
  end(): void {
    this.#socket.endInput()
    this.#process.notice()
  }

  /** Drops the connection. As on a server, the backend finds out when it next reads or writes. */
  destroy(): void {
    this.#socket.hangUp()
    this.#process.notice()
    this.#process.cluster.reviewWaiters()
  }

  /** Cancels the running statement, if there is one. With `force`, even one that does not look for interrupts. */
  cancel({ force = false } = {}): void {
    if (force) this.#process.deadline = now()
    this.#process.signal('SIGINT')
  }

  /** Gives up an idle backend without ending it. Forks of the cluster each get a copy, for `Cluster.unpark`. */
  park(): void {
    this.#socket.peer = undefined
    this.#process.parked = true
    // Its time slice may have ended between its answer and its next read, and only input will wake it now.
    this.#process.wait = { until: Infinity, input: true }
    this.#process.cluster.machine.scheduler.forget(this.#process)
  }

  /** Gives an idle backend a new start time and random seed, so that copies of a parked one differ. */
  renew(): void {
    const { machine } = this.#process.cluster
    this.#process.preparations.push(() => prepareRenewal(machine))
    machine.scheduler.wake(this.#process)
  }
}
