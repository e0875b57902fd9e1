import type { Attachment } from '@mayfly/core'
import pg from 'pg'
import { attachSettings } from './address.ts'
import { releaseAfter } from './release-after.ts'

/**
 * `pg.Client`, which also takes `mayfly://NAME`. It keeps that database alive until its connection ends.
 *
 * @example
 * const client = new Client('mayfly://shop')
 * await client.connect()
 * await client.query('select 1')
 * await client.end()
 */
export class Client extends pg.Client {
  readonly #attachment: Attachment | undefined

  constructor(config?: string | pg.ClientConfig) {
    const attachment = attachSettings(typeof config === 'string' ? { connectionString: config } : config)
    try {
      super(attachment?.config ?? config)
    } catch (error) {
      void attachment?.release()
      throw error
    }
    this.#attachment = attachment
    // A client cannot connect twice, and few callers end one that was refused or cut off.
    if (attachment) this.connection.once('end', () => void attachment.release())
  }

  /** As in `pg`. It also lets go of a `mayfly://NAME` database. */
  override end(): Promise<void>
  /** The same, with a callback. */
  override end(callback: (error: Error) => void): void
  override end(callback?: (error: Error) => void): Promise<void> | void {
    if (this.#attachment) return releaseAfter(super.end(), this.#attachment, callback)
    return callback ? super.end(callback) : super.end()
  }
}
