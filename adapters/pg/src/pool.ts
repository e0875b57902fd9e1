import type { Attachment } from '@mayfly/core'
import pg from 'pg'
import { attachSettings } from './address.ts'
import { releaseAfter } from './release-after.ts'

/**
 * `pg.Pool`, which also takes `mayfly://NAME`. It keeps that database alive until `end()`, even with no client open.
 *
 * @example
 * const pool = new Pool({ connectionString: 'mayfly://shop', max: 5 })
 * await pool.query('select 1')
 * await pool.end()
 */
export class Pool extends pg.Pool {
  readonly #attachment: Attachment | undefined

  constructor(config?: string | pg.PoolConfig) {
    const settings = typeof config === 'string' ? { connectionString: config } : config
    const attachment = attachSettings(settings)
    super(attachment ? { allowExitOnIdle: true, ...attachment.config } : settings)
    this.#attachment = attachment
    // Closing a TestDb cuts off idle clients. That is routine, and must not be an uncaught exception.
    if (attachment) this.on('error', () => {})
  }

  /** As in `pg`. It also lets go of a `mayfly://NAME` database. */
  override end(): Promise<void>
  /** The same, with a callback. */
  override end(callback: () => void): void
  override end(callback?: () => void): Promise<void> | void {
    if (this.#attachment) return releaseAfter(super.end(), this.#attachment, callback)
    return callback ? super.end(callback) : super.end()
  }
}
