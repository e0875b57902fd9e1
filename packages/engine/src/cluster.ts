import { now } from '@mayfly/base'
import { configure, type Settings } from './configuration.ts'
import { Connection } from './connection.ts'
import { EMPTY_STACKS } from './context.ts'
import type { Disk } from './disk/disk.ts'
import { Quota } from './disk/quota.ts'
import type { Machine } from './machine.ts'
import type { Region } from './memory/region.ts'
import type { CheckpointReason } from './postmaster.ts'
import {
  initialStatics,
  prepareBackend,
  prepareCheckpoint,
  preparePostmaster,
  prepareReload,
  prepareStartupProcess,
} from './postmaster.ts'
import type { Kernel } from './process.ts'
import { Process, type ProcessState } from './process.ts'
import { ServerLog } from './server-log.ts'
import { SharedMemory } from './shared-memory.ts'
import { type Peer, Socket } from './socket.ts'
import { Stall } from './stall.ts'

/** 0 is a normal exit and 1 a FATAL error. Any other may leave shared memory in disarray. */
const WORST_CLEAN_EXIT = 1
/** How long a backend that has been told to exit may finish a step that does not look for interrupts. */
const EXIT_GRACE_MS = 1000

export interface ClusterState {
  disk: Disk
  sharedMemory: SharedMemory
  settings: Settings
  postmaster: ProcessState
}

/** A whole PostgreSQL server: a disk, shared memory and processes. Forking one shares all three, copy-on-write. */
export class Cluster implements Kernel {
  readonly machine: Machine<Process>
  readonly disk: Disk
  readonly sharedMemory: SharedMemory
  readonly settings: Settings
  readonly postmaster: Process
  /** By pid, without the postmaster. */
  readonly processes = new Map<number, Process>()
  readonly log = new ServerLog()
  readonly quota: Quota
  /** The time that SQL reads. Timeouts and sleeps keep to the real one. */
  sqlClock: () => number = now
  /** Called once a crash has ended the cluster, before its peers hear of that. */
  onCrash: ((crash: Error) => void) | undefined
  #newWalSegments = 0
  #awaited = false
  #ended: { crash?: Error } | undefined
  readonly #onExit = new Map<Process, () => void>()

  constructor(machine: Machine<Process>, state: ClusterState) {
    this.machine = machine
    this.disk = state.disk
    this.quota = new Quota(state.disk, machine.manifest.abi.firstUserRelation)
    this.sharedMemory = state.sharedMemory
    this.settings = state.settings
    this.postmaster = new Process(this, machine.manifest.abi.postmasterPid, state.postmaster)
  }

  /** Starts a server on a data directory, and recovers if need be. Rejects with what PostgreSQL said if it does not start. */
  static async boot(machine: Machine<Process>, disk: Disk, settings: Settings): Promise<Cluster> {
    const flags = configure(disk, settings, machine.manifest.unknownSettings)
    const postmaster = Process.initialState(initialStatics(machine))
    const cluster = new Cluster(machine, {
      disk,
      sharedMemory: new SharedMemory(),
      settings,
      postmaster,
    })
    cluster.postmaster.preparations.push(() => preparePostmaster(machine, flags))
    machine.scheduler.wake(cluster.postmaster)
    await cluster.#exitOf(cluster.postmaster)
    await cluster.#exitOf(cluster.#launch(prepareStartupProcess))
    return cluster
  }

  /** Whether a client, or the engine, waits for something that this cluster is doing. */
  get awaited(): boolean {
    return this.#awaited
  }

  /** Why the cluster stopped, if it crashed. */
  get failure(): Error | undefined {
    return this.#ended?.crash
  }

  /** Starts a backend, which expects a start-up packet. A `pid` must be one that no process here has. */
  connect(peer: Peer, pid?: number): Connection {
    return new Connection(this.#launch(prepareBackend, pid), peer)
  }

  /** Takes over a backend that was parked in the cluster that this one was forked from. */
  unpark(peer: Peer, pid: number): Connection | undefined {
    const process = this.processes.get(pid)
    return process?.parked ? new Connection(process, peer) : undefined
  }

  /** A copy of the cluster. Backends that are not parked lose their clients in the copy, and are told to exit. */
  fork(): Cluster {
    this.#assertRunning()
    const { machine, settings } = this
    const segments = this.sharedMemory.segments.map((segment) => ({
      ...segment,
      region: machine.pager.fork(segment.region),
    }))
    const postmaster = this.postmaster.forkState()
    const copy = new Cluster(machine, {
      disk: this.disk.fork(),
      sharedMemory: new SharedMemory(segments),
      settings,
      postmaster,
    })
    copy.#newWalSegments = this.#newWalSegments
    for (const process of this.processes.values()) {
      const twin = copy.adopt(process.pid, process.forkState())
      if (process.parked) continue
      twin.parked = false
      twin.socket?.hangUp()
      twin.signal('SIGTERM')
      if (process.stall) twin.stall = new Stall(twin)
      if (machine.scheduler.runsAlone(process)) machine.scheduler.runAlone(twin)
    }
    return copy
  }

  /** Adds a parked backend. */
  adopt(pid: number, state: ProcessState): Process {
    const process = new Process(this, pid, state)
    process.socket = new Socket()
    process.parked = true
    process.wait = { until: Infinity, input: true }
    this.processes.set(pid, process)
    return process
  }

  /** Ends every process, parked ones too, so that only committed work remains. */
  async quiesce(): Promise<void> {
    while (this.processes.size > 0) {
      const processes = [...this.processes.values()]
      for (const process of processes) {
        process.parked = false
        process.socket?.close()
        process.signal('SIGTERM')
        if (process.socket) process.deadline = now() + EXIT_GRACE_MS
      }
      await Promise.all(processes.map((process) => this.#exitOf(process)))
    }
    this.#assertRunning()
  }

  /** Drops old WAL, if there is enough of it to be worth a checkpoint. */
  async trim(): Promise<void> {
    if (this.#newWalSegments > 0) await this.checkpoint()
  }

  /** PostgreSQL skips it if nothing has been logged since the last one. */
  async checkpoint(): Promise<void> {
    await this.#exitOf(this.#launchCheckpoint('walIsLong'))
  }

  /** Ends every process, and leaves the disk so that the next start needs no recovery. It is yet to be discarded. */
  async shutDown(): Promise<void> {
    await this.quiesce()
    await this.#exitOf(this.#launchCheckpoint('shutdown'))
  }

  /** Shuts down cleanly, and gives the disk as that leaves it. */
  async stop(): Promise<Disk> {
    await this.shutDown()
    const disk = this.disk.fork()
    this.discard()
    return disk
  }

  /** Stops this cluster, and starts a new one on its disk, with more settings. */
  async restart(settings: Settings): Promise<Cluster> {
    return Cluster.boot(this.machine, await this.stop(), { ...this.settings, ...settings })
  }

  /** Frees everything at once. Peers hear that their backends have gone. */
  discard(crash?: Error): void {
    if (this.#ended) return
    this.#ended = { crash }
    const processes = [this.postmaster, ...this.processes.values()]
    this.processes.clear()
    for (const process of processes) process.release()
    for (const { region } of this.sharedMemory.segments.splice(0)) this.machine.pager.release(region)
    this.disk.release()
    if (crash) this.onCrash?.(crash)
    for (const process of processes) this.#announceExit(process, crash)
  }

  /** Every region that a new one must keep clear of. */
  regions(): Region[] {
    const own = [this.postmaster, ...this.processes.values()].flatMap(({ regions }) => regions)
    return [...own, ...this.sharedMemory.segments.map(({ region }) => region)]
  }

  /** Frees removed files that no process has open. */
  reapFiles(): void {
    if (this.disk.unlinked.size === 0) return
    const processes = [...this.processes.values()]
    this.disk.reap((inode) => processes.some(({ descriptors }) => descriptors.hasOpen(inode)))
  }

  /** What the postmaster does on SIGHUP. */
  reload(): void {
    this.postmaster.preparations.push(() => prepareReload(this.machine))
    this.machine.scheduler.wake(this.postmaster)
    for (const process of this.processes.values()) process.signal('SIGHUP')
  }

  noteWalSegment(): void {
    if (this.disk.wantsCheckpoint(++this.#newWalSegments)) this.#launchCheckpoint('walIsLong')
  }

  /** Looks again at whether anyone waits for this cluster. An idle connection does not count. */
  reviewWaiters(): void {
    let awaited = this.#onExit.size > 0
    for (const { socket, wait } of this.processes.values())
      awaited ||= socket?.peer !== undefined && (!wait?.input || socket.readable)
    if (awaited === this.#awaited) return
    this.#awaited = awaited
    this.machine.scheduler.holdEventLoop(this.processes.values(), awaited)
  }

  exited(process: Process, code: number | undefined): void {
    if (process === this.postmaster && code === undefined) {
      this.machine.forget(process)
      process.stacks = EMPTY_STACKS
      this.#announceExit(process)
    } else if (code === undefined || code > (process.socket ? WORST_CLEAN_EXIT : 0)) {
      this.crash(new Error(`a process exited with status ${code}`))
    } else {
      this.processes.delete(process.pid)
      process.release()
      this.reapFiles()
      this.#announceExit(process)
    }
  }

  /** A process that dies abruptly leaves its locks held for ever, so the whole cluster goes with it. */
  crash(cause: unknown): void {
    this.machine.pager.distrustStrayWrites()
    this.discard(new Error(this.log.explain(cause), { cause }))
  }

  #launch(
    prepare: (machine: Machine<Process>, process: Process) => void,
    pid: number = this.machine.nextPid++,
  ): Process {
    this.#assertRunning()
    // Its heap goes in extents of its own.
    const process = new Process(this, pid, { ...this.postmaster.forkState(), heap: { next: 0, end: 0 } })
    process.preparations.push(() => prepare(this.machine, process))
    this.processes.set(pid, process)
    this.machine.scheduler.wake(process)
    return process
  }

  #launchCheckpoint(reason: CheckpointReason): Process {
    this.#newWalSegments = 0
    return this.#launch((machine, process) => prepareCheckpoint(machine, process, reason))
  }

  async #exitOf(process: Process): Promise<void> {
    await new Promise<void>((resolve) => this.#onExit.set(process, resolve))
    this.#assertRunning()
  }

  #announceExit(process: Process, crash?: Error): void {
    this.#onExit.get(process)?.()
    this.#onExit.delete(process)
    this.reviewWaiters()
    process.socket?.close(crash)
  }

  #assertRunning(): void {
    if (this.#ended) throw this.#ended.crash ?? new Error('the cluster has been discarded')
  }
}
