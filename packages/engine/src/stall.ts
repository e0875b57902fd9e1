/**
 * Pausing a process that computes for long without looking for interrupts, so that it costs only its own client.
 *
 * Such a pause comes in the middle of a step, where the engine otherwise promises that nothing else happens. So the
 * process has its cluster to itself, until it is clear that it only works on memory of its own.
 */
import { now } from '@mayfly/base'
import { Address } from '@mayfly/postgres-image'
import type { Machine } from './machine.ts'
import type { Process } from './process.ts'
import type { Stalling } from './task.ts'

/** Laps of outer loops between two looks at the clock. */
const LAPS = 32
/** Ordinary work overruns its time slice by less. After as long again, it has had its chance to pause by itself. */
const GRACE_MS = 100
/** In a stall, looks that are further apart than this come after fewer laps. */
const LOOK_INTERVAL_MS = 1
/** Time slices without a write to shared memory, after which the cluster's other processes may run. */
const PRIVATE_SLICES = 25
/** How long after its deadline a process may still hold off interrupts. */
const HOLD_OFF_LIMIT_MS = 10_000

/** Called from a loop whenever its laps run out. */
export function overrun(machine: Machine<Process>): void {
  const { process, scheduler } = machine
  machine.setLaps(LAPS)
  // Every new process is a copy of the postmaster as it stands.
  if (!process.stall && (scheduler.overtimeMs < GRACE_MS || process.pid === machine.manifest.abi.postmasterPid)) return
  process.stall ??= new Stall(process)
  process.stall.look()
}

/** Lasts until the process next waits or pauses where PostgreSQL expects it to. */
export class Stall implements Stalling {
  readonly #process: Process
  readonly #machine: Machine<Process>
  readonly #since = now()
  #lastLook = now()
  #laps = 1
  #lastSlice = 0
  #privateSlices = 0
  /** The bytes at `Address.scratch`, which is the one part of memory that a context switch leaves alone. */
  #scratch: Buffer | undefined

  constructor(process: Process) {
    this.#process = process
    this.#machine = process.cluster.machine
  }

  look(): void {
    const machine = this.#machine
    const time = now()
    this.#laps = time - this.#lastLook > LOOK_INTERVAL_MS ? 1 : Math.min(LAPS, this.#laps * 2)
    this.#lastLook = time
    machine.setLaps(this.#laps)
    machine.refuel(1)
    if (time - this.#since >= GRACE_MS && machine.scheduler.overtimeMs >= 0) this.#pause()
  }

  resume(): boolean {
    const { memory, pager } = this.#machine
    const { cluster, deadline } = this.#process
    if (this.#scratch) memory.bytes.set(this.#scratch, Address.scratch)
    // Others' writes must not be taken for its own.
    for (const { region } of cluster.sharedMemory.segments) pager.save(region)
    if (now() < deadline) return false
    if (this.#holdsOff && now() > deadline + HOLD_OFF_LIMIT_MS)
      throw new Error('a statement that cannot be interrupted is running. Wait for it to end, or reset the database')
    return !this.#holdsOff
  }

  /** Whether it has a lightweight lock, or is in a critical section. */
  get #holdsOff(): boolean {
    const { memory, manifest } = this.#machine
    return memory.int(manifest.variables.InterruptHoldoffCount) + memory.int(manifest.variables.CritSectionCount) > 0
  }

  #pause(): void {
    const process = this.#process
    const { memory, pager, scheduler } = this.#machine
    const shares = this.#holdsOff || process.cluster.sharedMemory.segments.some(({ region }) => pager.isDirty(region))
    this.#privateSlices = shares ? 0 : this.#privateSlices + 1
    this.#scratch = memory.copy(Address.scratch, Address.statics - Address.scratch)
    const othersRan = scheduler.slices > this.#lastSlice + 1
    this.#lastSlice = scheduler.slices
    // Its slices may be long. Others need many short turns, and get as much time for them as it took too much.
    process.block(0, { until: othersRan ? now() + Math.min(scheduler.overtimeMs, GRACE_MS) : 0 }, this)
    // Past its deadline, the others must not wait for it: they have sessions to hand over, or are to exit too.
    if (this.#privateSlices < PRIVATE_SLICES && now() < process.deadline) scheduler.runAlone(process)
    else scheduler.admitOthers(process)
  }
}
