import { now, realTimers } from '@mayfly/base'
import { type Peer, Request, type Startup } from '@mayfly/wire'
import { type Footprint, NOTHING } from '../footprint.ts'
import type { Batch } from './batches.ts'
import type { View } from './commands.ts'
import type { Monitor } from './monitor.ts'
import { kindOf } from './statement-kind.ts'
import { KEEPS_SNAPSHOT, type Surveyor } from './surveyor.ts'
import { Turnstile, type Warden } from './turnstile.ts'

/** Most statements are over before anyone asks whether they wait for a lock. */
const Poll = { firstMs: 2, lastMs: 50 } as const
/** Longer than the shortened `deadlock_timeout`. A waiter has then had its one look, so the last to join a circle loses. */
const DEADLOCK_CHECK_MS = 4
const blockersOf = (pids: number[]): string =>
  pids
    .map((pid) => `select ${pid}, pg_blocking_pids(${pid}) || pg_safe_snapshot_blocking_pids(${pid})`)
    .join(' union all ')

/** What is known of one connection's past. */
interface Traits {
  keepsSnapshots: boolean
  /** Its transaction has done something opaque, which its end may bring to bear. */
  isTainted: boolean
  wasEverTainted: boolean
}

const emptyView = (): View => ({ arrivals: [], answers: [], gone: [], unsure: false, late: false })

/** Every connection of one run. */
export class Traffic implements Warden {
  isHolding = true
  readonly #monitor: Monitor
  readonly #surveyor: Surveyor
  readonly #turnstiles = new Map<Turnstile, Traits>()
  readonly #departed = new Set<number>()
  readonly #reported = new Set<number>()
  /** Those last seen waiting for a lock, unless something may have freed them since. */
  #blocked = new Set<Turnstile>()
  #view = emptyView()
  #lastId = 0
  #changes = 0
  #wake: (() => void) | undefined

  constructor(monitor: Monitor, surveyor: Surveyor) {
    this.#monitor = monitor
    this.#surveyor = surveyor
  }

  admit({ parameters }: Startup, peer: Peer): Turnstile {
    const turnstile = new Turnstile(this, peer)
    const keepsSnapshots = this.#surveyor.snapshotsByDefault || KEEPS_SNAPSHOT.test([...parameters.values()].join())
    this.#turnstiles.set(turnstile, { keepsSnapshots, isTainted: false, wasEverTainted: false })
    return turnstile
  }

  async look(limitMs: number): Promise<View> {
    const late = !(await this.#settle(now() + limitMs))
    const view = { ...this.#view, late }
    this.#view = emptyView()
    for (const { flight, isBusy, inTransaction } of this.#turnstiles.keys()) {
      if (!flight || isBusy || this.#reported.has(flight.id)) continue
      this.#reported.add(flight.id)
      view.answers.push({ ...flight.answer, id: flight.id, leftTransactionOpen: inTransaction })
    }
    return view
  }

  async release(id: number, measure: boolean, limitMs: number): Promise<View & { footprint: Footprint }> {
    const deadline = now() + limitMs
    const [turnstile, traits] = [...this.#turnstiles].find(([{ waiting }]) => waiting?.id === id) ?? []
    if (!turnstile?.waiting || !traits) return { ...(await this.look(limitMs)), footprint: 'everything' }
    const { statement, whole, executions } = turnstile.waiting.batch
    const sql = statement?.sql ?? ''
    const kind = whole && executions === 1 && !turnstile.isUnsynced ? kindOf(sql) : 'other'
    traits.keepsSnapshots ||= KEEPS_SNAPSHOT.test(sql)
    traits.isTainted = (traits.isTainted && turnstile.inTransaction) || kind === 'other' || this.#surveyor.isOpaque(sql)
    traits.wasEverTainted ||= traits.isTainted
    const isKnowable = measure && !traits.isTainted && !traits.keepsSnapshots
    const survey = (): Promise<Footprint> => this.#surveyor.footprintOf(this.#monitor, turnstile.pid)

    let footprint: Footprint = 'everything'
    if (isKnowable && kind !== 'rows') footprint = turnstile.inTransaction ? await survey() : NOTHING
    if (turnstile.waiting?.id !== id) return this.release(id, measure, limitMs)
    const waiters = [...this.#turnstiles.keys()].filter(({ flight }) => flight)
    this.#blocked.clear()
    const flight = turnstile.release(isKnowable && kind === 'rows' && !turnstile.inTransaction)
    await this.#settle(deadline)
    // A failure has freed its locks already, and a statement that waits has yet to take some.
    const isDone = !turnstile.isBusy && !flight.statement.error
    if (isKnowable && kind === 'rows' && isDone) footprint = await survey()
    if (flight.closing && !turnstile.isBusy) this.#blocked.clear()
    turnstile.letCommit()
    const view = await this.look(deadline - now())
    return { ...view, footprint: isDone && !flight.statement.error && waiters.length === 0 ? footprint : 'everything' }
  }

  deliver(id: number): void {
    for (const turnstile of this.#turnstiles.keys()) if (turnstile.flight?.id === id) turnstile.deliver()
  }

  pause(): void {
    this.isHolding = false
    for (const turnstile of this.#turnstiles.keys()) turnstile.deliver()
    this.changed()
  }

  arrived({ pid }: Turnstile, { statement }: Batch): number {
    const id = ++this.#lastId
    this.#view.arrivals.push({ id, sql: statement?.sql ?? '', params: statement?.params ?? [], connection: pid })
    return id
  }

  passing(turnstile: Turnstile, bytes: Buffer, mayAct: boolean): void {
    const traits = this.#turnstiles.get(turnstile)
    if (!traits || !this.isHolding) return
    traits.keepsSnapshots ||= KEEPS_SNAPSHOT.test(bytes.toString('latin1'))
    if (mayAct) this.#disturb()
    if (bytes[0] === Request.terminate) this.left(turnstile)
  }

  changed(): void {
    this.#changes++
    this.#wake?.()
  }

  left(turnstile: Turnstile): void {
    const traits = this.#turnstiles.get(turnstile)
    if (!traits) return
    this.#turnstiles.delete(turnstile)
    this.#departed.add(turnstile.pid)
    const id = (turnstile.flight ?? turnstile.waiting)?.id
    if (id !== undefined) this.#view.gone.push(id)
    if (id !== undefined || turnstile.inTransaction || traits.wasEverTainted) this.#disturb()
    this.changed()
  }

  #disturb(): void {
    this.#view.unsure = true
    this.#blocked.clear()
  }

  /** Waits until each backend is idle, or waits for a lock that only a later step can free. False if it takes too long. */
  async #settle(deadline: number): Promise<boolean> {
    for (let pauseMs: number = Poll.firstMs; this.isHolding; ) {
      const busy = [...this.#turnstiles.keys()].filter(({ isBusy }) => isBusy)
      if (busy.every((turnstile) => this.#blocked.has(turnstile))) return true
      if (now() >= deadline) return false
      if (await this.#changesWithin(pauseMs)) continue
      pauseMs = Math.min(2 * pauseMs, Poll.lastMs)
      const changes = this.#changes
      if (busy.some(({ pid }) => pid === 0) || !(await this.#areStuck(busy))) continue
      if (changes !== this.#changes || (await this.#changesWithin(DEADLOCK_CHECK_MS))) continue
      // Asking again lets a backend whose timer is due run first.
      if ((await this.#areStuck(busy)) && changes === this.#changes) this.#blocked = new Set(busy)
    }
    return true
  }

  /** Not if they wait in a circle, or for a backend that is about to exit: PostgreSQL will settle that by itself. */
  async #areStuck(busy: Turnstile[]): Promise<boolean> {
    const rows = await this.#monitor.rows(blockersOf(busy.map(({ pid }) => pid)))
    const waits = new Map(rows.map(([pid, blockers]) => [Number(pid), (blockers.match(/\d+/g) ?? []).map(Number)]))
    if ([...waits.values()].some((pids) => pids.length === 0 || pids.some((pid) => this.#departed.has(pid))))
      return false
    for (let before = Infinity; waits.size < before; ) {
      before = waits.size
      for (const [pid, blockers] of waits) if (!blockers.some((blocker) => waits.has(blocker))) waits.delete(pid)
    }
    return waits.size === 0
  }

  #changesWithin(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = realTimers.setTimeout(resolve, ms, false)
      this.#wake = () => {
        realTimers.clearTimeout(timer)
        resolve(true)
      }
    })
  }
}
