import type { Cluster } from './cluster.ts'
import { Descriptors } from './descriptors.ts'
import type { Path } from './disk/disk.ts'
import { Region } from './memory/region.ts'
import { Signals } from './signals.ts'
import type { Socket } from './socket.ts'

const MIN_HEAP_EXTENT = 2 * 1024 * 1024
/** Heap extents double in size up to this. */
const MAX_HEAP_STEP = 64 * 1024 * 1024

/** The used part of the C stack, and the saved WebAssembly frames. Never changed in place. */
export interface SavedStacks {
  cStack: Uint8Array
  frames: Uint8Array
}

export const EMPTY_STACKS: SavedStacks = { cStack: new Uint8Array(), frames: new Uint8Array() }

/** What a blocked process waits for. A signal ends any wait. */
export interface Wait {
  until: number
  input?: boolean
  output?: boolean
  hangUp?: boolean
}

/** All of a process but its pid and its connection. */
export interface ProcessState {
  /** Static data, heap extents, mapped files and libraries' data. */
  regions: Region[]
  stacks: SavedStacks
  descriptors: Descriptors
  signals: Signals
  workingDirectory: Path
  /** File names by `dlopen` handle. */
  libraries: Map<number, string>
  /** What is left of the newest heap extent. */
  heap: { next: number; end: number }
}

/** Thrown through guest code to end a process's turn for good. */
export class Exit {
  /** Undefined for the postmaster, which stays to be copied. */
  readonly code: number | undefined

  constructor(code?: number) {
    this.code = code
  }
}

/** One PostgreSQL process: its memory, stacks, descriptors and signals. */
export class Process implements ProcessState {
  readonly cluster: Cluster
  readonly pid: number
  readonly regions: Region[]
  stacks: SavedStacks
  readonly descriptors: Descriptors
  readonly signals: Signals
  workingDirectory: Path
  readonly libraries: Map<number, string>
  heap: { next: number; end: number }
  socket: Socket | undefined
  /** Kept for a later client, and carried into forks of the cluster. */
  parked = false
  wait: Wait | undefined
  alive = true
  /** What to do, once memory is this process's, before it next runs. */
  readonly preparations: Array<() => void> = []

  constructor(cluster: Cluster, pid: number, state: ProcessState) {
    this.cluster = cluster
    this.pid = pid
    this.regions = state.regions
    this.stacks = state.stacks
    this.descriptors = state.descriptors
    this.signals = state.signals
    this.workingDirectory = state.workingDirectory
    this.libraries = state.libraries
    this.heap = state.heap
  }

  static initialState(statics: Region): ProcessState {
    const [descriptors, signals, heap] = [new Descriptors(), new Signals(), { next: 0, end: 0 }]
    return {
      regions: [statics],
      stacks: EMPTY_STACKS,
      descriptors,
      signals,
      workingDirectory: [],
      libraries: new Map(),
      heap,
    }
  }

  forkState(): ProcessState {
    const { machine } = this.cluster
    if (this.preparations.length > 0) this.#prepare()
    return {
      regions: this.regions.map((region) => machine.pager.fork(region)),
      stacks: machine.stacksOf(this),
      descriptors: this.descriptors.fork(),
      signals: this.signals.fork(),
      workingDirectory: this.workingDirectory,
      libraries: new Map(this.libraries),
      heap: { ...this.heap },
    }
  }

  /** Runs until the process must wait, or has nothing left to call. */
  run(): 'waiting' | 'finished' {
    const { machine } = this.cluster
    this.wait = undefined
    do {
      this.#prepare()
      if (this.signals.due) for (const signal of this.signals.take().reverse()) machine.pushCall('raise', signal)
      if (machine.stack.run() === 'finished') return 'finished'
    } while (!this.wait)
    this.#prepare()
    return 'waiting'
  }

  /**
   * From inside a system call: leaves it, to return `result` once the wait is over and signals have been handled.
   * Without a wait, only the signals come between.
   */
  block(result: number, wait?: Wait): number {
    const { stack } = this.cluster.machine
    this.wait = wait
    this.preparations.push(() => stack.pushResult(result))
    stack.suspend()
    return 0
  }

  signal(signal: number): void {
    this.signals.add(signal)
    this.cluster.machine.scheduler.wake(this)
  }

  /** Wakes the process if its socket now has what it waits for. */
  notice(): void {
    const { wait, socket } = this
    if (!socket) return
    const ready =
      wait &&
      ((wait.input && socket.readable) || (wait.output && socket.writable) || (wait.hangUp && socket.inputEnded))
    if (ready) this.cluster.machine.scheduler.wake(this)
  }

  /** Adds a region to the running process. */
  map(region: Region): Region {
    this.cluster.machine.pager.load(region)
    this.regions.push(region)
    return region
  }

  /** `sbrk`, in extents that no other process of the cluster uses, so that a switch need not move them. */
  growHeap(increment: number): number {
    if (this.heap.next + increment > this.heap.end) {
      const mapped = this.regions.reduce((sum, { address, end }) => sum + end - address, 0)
      const size = Math.max(increment, MIN_HEAP_EXTENT, Math.min(mapped / 2, MAX_HEAP_STEP))
      const { address, end } = this.map(Region.allocate(size, this.cluster.regions()))
      this.heap = { next: address, end }
    }
    this.heap.next += increment
    return this.heap.next - increment
  }

  /** Frees its memory. */
  release(): void {
    const { machine } = this.cluster
    this.alive = false
    machine.forget(this)
    machine.scheduler.forget(this)
    for (const region of this.regions.splice(0)) machine.pager.release(region)
  }

  #prepare(): void {
    this.cluster.machine.switchTo(this)
    while (this.preparations.length > 0) this.preparations.shift()?.()
  }
}
