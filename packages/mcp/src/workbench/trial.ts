import type { Duplex } from 'node:stream'
import { MayflyError } from '@mayfly/base'
import { createTestDb, type TestDb, type TestDbOptions } from '@mayfly/core'
import pg from 'pg'
import { MAX_RESULT_BYTES, MEBIBYTE } from '../limits.ts'

/**
 * The forks that one piece of work uses. Passing a limit closes them all, which SQL can neither catch nor turn off as it
 * could a `statement_timeout`.
 */
export class Trial {
  readonly #databases: TestDb[] = []
  readonly #announce: (ms: number) => void
  #timer: NodeJS.Timeout | undefined
  #overrun: MayflyError | undefined

  /** `announce` tells the supervisor of each limit, in case this thread never gets to keep it. */
  constructor(announce: (ms: number) => void) {
    this.#announce = announce
  }

  /** Rejects if a limit was passed, whatever `work` made of its lost connections. */
  async run<T>(work: (trial: Trial) => Promise<T>): Promise<T> {
    try {
      return await work(this).finally(() => this.#assertWithinLimits())
    } finally {
      clearTimeout(this.#timer)
      await this.#closeAll()
    }
  }

  /** From now, in place of any earlier limit. */
  limitTime(ms: number, remedy: string): void {
    this.#assertWithinLimits()
    this.#announce(ms)
    clearTimeout(this.#timer)
    const message = `The call was stopped at its limit of ${ms} ms, and changed nothing. ${remedy}`
    this.#timer = setTimeout(() => this.#stop(new MayflyError('MAYFLY_TIME_LIMIT', message)), ms)
  }

  async open(options: TestDbOptions): Promise<TestDb> {
    const db = await createTestDb({ ...options, server: false, binaries: false })
    this.#databases.push(db)
    this.#assertWithinLimits()
    return db
  }

  /** As the superuser, unless `user` is given. */
  async connect(db: TestDb, user?: string): Promise<pg.Client> {
    const client = new pg.Client({ ...db.config, ...(user && { user }) })
    // The statement under way fails with the same error.
    client.on('error', () => {})
    await client.connect()
    this.#limitResults(client.connection)
    return client
  }

  /** Ahead of the driver, which would make a string of a value of any size. */
  #limitResults(connection: pg.Connection): void {
    const stream: Duplex = connection.stream
    const push = stream.push.bind(stream)
    let bytes = 0
    connection.on('readyForQuery', () => {
      bytes = 0
    })
    stream.push = (chunk: Buffer | null) => {
      bytes += chunk?.length ?? 0
      if (!chunk || bytes <= MAX_RESULT_BYTES) return push(chunk)
      const message = `A statement sent more than ${MAX_RESULT_BYTES / MEBIBYTE} MiB, so the call was stopped, and changed nothing. Add a LIMIT, or select less.`
      // Not from within the backend's own turn.
      setImmediate(() => this.#stop(new MayflyError('MAYFLY_RESULT_TOO_LARGE', message)))
      return false
    }
  }

  #stop(reason: MayflyError): void {
    this.#overrun ??= reason
    this.#closeAll()
  }

  #assertWithinLimits(): void {
    if (this.#overrun) throw this.#overrun
  }

  async #closeAll(): Promise<void> {
    await Promise.allSettled(this.#databases.map((db) => db.close()))
  }
}
