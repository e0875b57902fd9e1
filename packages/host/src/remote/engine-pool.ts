/**
 * The engines of a run, each on a thread of the runner's process. A worker gets one to itself while there is room, so
 * that its queries neither wait for another file's nor hold those up. Engines start when a worker finds none free.
 */
import { availableParallelism, totalmem } from 'node:os'
import { type PostgresVersion, realTimers } from '@mayfly/base'
import type { Template } from '@mayfly/wire'
import { serveCalls } from './control-server.ts'
import { idOf } from './host-client.ts'
import type { TemplateId } from './host-service.ts'
import { startHostThread } from './host-thread.ts'
import type { HostAddress } from './link.ts'
import { RemoteHost } from './remote-host.ts'

/** Even on one core, a second engine keeps a runaway query from holding up every file. */
const FEWEST_ALLOWED = 2
/** An engine takes a fraction of this. The rest is for its worker, and for what tests store. */
const MEMORY_PER_ENGINE = 1024 ** 3
/** An engine that is silent for this long may be in a query that cannot be interrupted. */
const ANSWER_LIMIT_MS = 1000

interface Engine {
  host: Promise<RemoteHost>
  workers: number
  isSilent: boolean
}

/** A template of the first engine's, and its copies in the others. */
interface Offer {
  original: Template
  bytes?: Promise<Buffer>
  copies: Map<Engine, Promise<Template>>
}

/** Where a worker finds a template. */
export interface Placement {
  address: HostAddress
  template: TemplateId
}

export class EnginePool {
  readonly #first: RemoteHost
  readonly #postgres: PostgresVersion
  readonly #engines: Engine[]
  readonly #limit: number
  readonly #offers = new Map<TemplateId, Offer>()
  #address: Promise<HostAddress> | undefined

  constructor(first: RemoteHost, postgres: PostgresVersion, limit: number = machineLimit()) {
    this.#first = first
    this.#postgres = postgres
    this.#limit = limit
    this.#engines = [{ host: Promise.resolve(first), workers: 0, isSilent: false }]
  }

  /** Lets workers ask for one of the first engine's templates, at the address that this gives. */
  offer(original: Template): Promise<HostAddress> {
    if (!this.#offers.has(idOf(original))) this.#offers.set(idOf(original), { original, copies: new Map() })
    this.#address ??= this.#listen()
    return this.#address
  }

  withdraw(original: Template): void {
    this.#offers.delete(idOf(original))
  }

  /** Whether a client has come to any engine since the last call. One that does not answer has had one. */
  async takeVisited(): Promise<boolean> {
    const asked = this.#engines.map(({ host }) => inTime(host.then((each) => each.call('takeVisited'))))
    return (await Promise.all(asked)).some((visited) => visited !== false)
  }

  async #listen(): Promise<HostAddress> {
    const { server, address } = await serveCalls(() => {
      let taken: Promise<Engine> | undefined
      return {
        place: async (template: TemplateId) => {
          taken ??= this.#take()
          return this.#place(template, await taken)
        },
        end: () => void taken?.then((engine) => engine.workers--),
      }
    })
    // Under Jest in band, a worker's connection lasts as long as this process.
    server.on('connection', (socket) => socket.unref())
    return address
  }

  async #take(): Promise<Engine> {
    for (;;) {
      const [idlest] = this.#engines.toSorted(
        (a, b) => Number(a.isSilent) - Number(b.isSilent) || a.workers - b.workers,
      )
      const isFree = idlest.workers === 0 && !idlest.isSilent
      if (!isFree && this.#engines.length < this.#limit) return this.#add()
      idlest.workers++
      if (!isFree || (await answers(idlest))) return idlest
      idlest.workers--
    }
  }

  #add(): Engine {
    const started = startHostThread({ server: undefined, postgres: this.#postgres })
    const engine = { host: started.then(({ address }) => RemoteHost.connect(address)), workers: 1, isSilent: false }
    engine.host.catch(() => Object.assign(engine, { isSilent: true }))
    this.#engines.push(engine)
    return engine
  }

  /** If the engine cannot start or take the template, as for want of memory, the first one serves. */
  async #place(template: TemplateId, engine: Engine): Promise<Placement> {
    const offer = this.#offers.get(template)
    const inFirst = { address: this.#first.address, template }
    if (!offer || engine === this.#engines[0]) return inFirst
    offer.bytes ??= offer.original.export()
    const copy =
      offer.copies.get(engine) ??
      Promise.all([engine.host, offer.bytes]).then(([host, bytes]) => host.provider.importTemplate(bytes))
    offer.copies.set(engine, copy)
    return copy.then(
      async (copied) => ({ address: (await engine.host).address, template: idOf(copied) }),
      () => inFirst,
    )
  }
}

function machineLimit(): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity)
  return Math.max(FEWEST_ALLOWED, Math.min(availableParallelism(), Math.floor(memory / MEMORY_PER_ENGINE)))
}

/** An engine that does not answer is passed over until it does. */
async function answers(engine: Engine): Promise<boolean> {
  const answer = engine.host.then((host) => host.link.call('ping', [], false)).then(() => true)
  if (await inTime(answer)) return true
  engine.isSilent = true
  answer.then(
    () => Object.assign(engine, { isSilent: false }),
    () => {},
  )
  return false
}

/** Undefined if it fails, or takes too long. */
function inTime<T>(promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const timer = realTimers.setTimeout(resolve, ANSWER_LIMIT_MS, undefined)
    promise.then(resolve, () => resolve(undefined)).finally(() => realTimers.clearTimeout(timer))
  })
}
