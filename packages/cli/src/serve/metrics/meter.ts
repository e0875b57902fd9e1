import type { Door } from '@mayfly/host'
import { eachMessage, errorFields, HEADER_SIZE, nameAt, type Refusal, Response } from '@mayfly/wire'
import type { Databases, Service } from '../service.ts'
import { Histogram } from './exposition.ts'

const FORK_BOUNDS_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10]
const MS_PER_SECOND = 1000
/** SQL can raise any code, and each would be a series for ever. PostgreSQL has under 300. */
const MAX_SQLSTATES = 500
const SQLSTATE = /^[0-9A-Z]{5}$/
/** The first field of an error that ends a statement, and not the connection. */
const STATEMENT_FAILED = 'SERROR'
const CREATED_DATABASE = 'CREATE DATABASE'

/** Counts what a server's clients are sent. It stands around their sessions, so no other session pays for it. */
export class Meter {
  openConnections = 0
  connections = 0
  statements = 0
  readonly errors = new Map<string, number>()
  readonly forkSeconds = new Histogram(FORK_BOUNDS_SECONDS)
  readonly #service: Service

  constructor(service: Service) {
    this.#service = service
  }

  readonly enter: Databases['enter'] = async (name) => {
    const { databases, forks } = this.#service
    const forkedAt = forks && !forks.has(name) ? performance.now() : undefined
    return this.#watching(await databases.enter(name), forkedAt)
  }

  /** For an error that is Mayfly's and not a backend's, such as a wrong password. */
  readonly refused = ({ sqlState }: Refusal): void => this.#failed(sqlState)

  /** A fork's work waits for its first connection, so it is timed until that is ready. */
  #watching(door: Door, forkedAt: number | undefined): Door {
    let askedAt = 0
    const look = (bytes: Buffer): void =>
      eachMessage(bytes, (type, start, end) => {
        if (type === Response.commandComplete) {
          this.statements++
          if (nameAt(bytes, start + HEADER_SIZE, end) === CREATED_DATABASE) this.#forked(askedAt)
        } else if (type === Response.error) {
          if (nameAt(bytes, start + HEADER_SIZE, end) === STATEMENT_FAILED) this.statements++
          this.#failed(errorFields(bytes.subarray(start + HEADER_SIZE, end)).code)
        } else if (type === Response.readyForQuery && forkedAt !== undefined) {
          this.#forked(forkedAt)
          forkedAt = undefined
        }
      })
    return {
      reset: () => door.reset(),
      openSession: (startup, transport) => {
        const session = door.openSession(startup, {
          ...transport,
          send: (bytes) => {
            look(bytes)
            return transport.send(bytes)
          },
          end: (refusal) => {
            this.openConnections--
            transport.end(refusal)
          },
        })
        this.connections++
        this.openConnections++
        return {
          write: (chunk) => {
            askedAt = performance.now()
            return session.write(chunk)
          },
          resume: () => session.resume(),
          end: () => session.end(),
          destroy: () => session.destroy(),
        }
      },
    }
  }

  #forked(since: number): void {
    this.forkSeconds.observe((performance.now() - since) / MS_PER_SECOND)
  }

  #failed(code: string): void {
    const isKept = this.errors.has(code) || (SQLSTATE.test(code) && this.errors.size < MAX_SQLSTATES)
    const label = isKept ? code : 'other'
    this.errors.set(label, (this.errors.get(label) ?? 0) + 1)
  }
}
