import type { Abi } from '@mayfly/postgres-image'
import type { Context, SavedStacks } from './context.ts'
import { EMPTY_STACKS } from './context.ts'
import { Descriptors } from './descriptors.ts'
import type { Disk, Path } from './disk/disk.ts'
import type { Quota } from './disk/quota.ts'
import type { Machine } from './machine.ts'
import { Region } from './memory/region.ts'
import type { ServerLog } from './server-log.ts'
import type { SharedMemory } from './shared-memory.ts'
import { Signals } from './signals.ts'
import type { Socket } from './socket.ts'
import type { Stalling, Supervisor, Task, Wait } from './task.ts'

const MIN_HEAP_EXTENT = 2 * 1024 * 1024
/** Each extent adds half to the heap, up to this. */
const MAX_HEAP_STEP = 64 * 1024 * 1024

/** Each fork copies this, but not what it holds. */
export interface Heap {
  /** What is left of the newest extent. */
  next: number
  end: number
  /** All that `sbrk` has handed out. */
  size?: number
  /** The addresses of the regions from which `malloc` gets blocks. */
  pools?: readonly number[]
}

/** All of a process but its pid and its connection. */
export interface ProcessState {
  /** Static data, heap extents, large blocks, mapped files and libraries' data. */
  regions: Region[]
  stacks: SavedStacks
  descriptors: Descriptors
  signals: Signals
  workingDirectory: Path
  /** File names by `dlopen` handle. */
  libraries: Map<number, string>
  heap: Heap
}

/** What a process and its system calls need of their cluster. */
export interface Kernel extends Supervisor {
  readonly machine: Machine<Process>
  readonly disk: Disk
  readonly quota: Quota
  readonly sharedMemory: SharedMemory
  readonly log: ServerLog
  readonly processes: ReadonlyMap<number, Process>
  sqlClock(): number
  regions(): Region[]
  reapFiles(): void
  reload(): void
  noteWalSegment(): void
}

/** One PostgreSQL process: its memory, stacks, descriptors and signals. */
export class Process implements ProcessState, Context, Task {
  readonly cluster: Kernel
  readonly pid: number
  readonly regions: Region[]
  stacks: SavedStacks
  readonly descriptors: Descriptors
  readonly signals: Signals
  workingDirectory: Path
  readonly libraries: Map<number, string>
  heap: Heap
  socket: Socket | undefined
  /** Kept for a later client, and carried into forks of the cluster. */
  parked = false
  wait: Wait | undefined
  alive = true
  stall: Stalling | undefined
  /** From this time on, a stall no longer puts off its interrupts. That may damage it, so it is for one that is to end. */
  deadline: number = Infinity
  /** What to do, once memory is this process's, before it next runs. */
  readonly preparations: Array<() => void> = []

  constructor(cluster: Kernel, pid: number, state: ProcessState) {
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
      if (this.stall?.resume()) {
        this.#endStall()
        machine.pushCall('ProcessInterrupts')
      }
      if (!this.stall && this.signals.due)
        for (const signal of this.signals.take(machine.manifest.abi.Signal.SIGALRM).reverse())
          machine.pushCall('raise', signal)
      if (machine.stack.run() === 'finished') return 'finished'
    } while (!this.wait)
    this.#prepare()
    return 'waiting'
  }

  /**
   * From inside a system call: leaves it, to return `result` once the wait is over and signals have been handled.
   * Without a wait, only the signals come between. In a `stall`, they do not.
   */
  block(result: number, wait?: Wait, stall?: Stalling): number {
    const { stack } = this.cluster.machine
    if (this.stall !== stall) this.#endStall()
    this.wait = wait
    this.preparations.push(() => stack.pushResult(result))
    stack.suspend()
    return 0
  }

  signal(signal: number | keyof Abi['Signal']): void {
    this.signals.add(typeof signal === 'number' ? signal : this.cluster.machine.manifest.abi.Signal[signal])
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

  /** Adds a region at addresses that nothing else in the cluster uses. */
  mapZeros(size: number): Region {
    return this.map(Region.allocate(size, this.cluster.regions()))
  }

  /** Gives the region that starts at `address` back to the cluster. */
  unmap(address: number): void {
    const index = this.regions.findIndex((region) => region.address === address)
    this.cluster.machine.pager.release(this.regions.splice(index, 1)[0])
  }

  /** `sbrk`, in extents that no other process of the cluster uses, so that a switch need not move them. */
  growHeap(increment: number): number {
    const { heap } = this
    heap.size ??= 0
    if (heap.next + increment > heap.end) {
      const { address, end } = this.mapZeros(
        Math.max(increment, MIN_HEAP_EXTENT, Math.min(heap.size / 2, MAX_HEAP_STEP)),
      )
      heap.next = address
      heap.end = end
    }
    heap.size += increment
    heap.next += increment
    return heap.next - increment
  }

  /** Frees its memory. */
  release(): void {
    const { machine } = this.cluster
    this.alive = false
    machine.forget(this)
    machine.scheduler.forget(this)
    for (const region of this.regions.splice(0)) machine.pager.release(region)
  }

  #endStall(): void {
    this.stall = undefined
    this.cluster.machine.scheduler.admitOthers(this)
  }

  #prepare(): void {
    this.cluster.machine.switchTo(this)
    while (this.preparations.length > 0) this.preparations.shift()?.()
  }
}
