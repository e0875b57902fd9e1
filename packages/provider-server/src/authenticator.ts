import type { Socket } from 'node:net'
import { TLSSocket } from 'node:tls'
import { MayflyError, messageOf } from '@mayfly/base'
import { Asks, INT32_SIZE } from '@mayfly/wire'
import { ScramClient } from '@mayfly/wire/scram-client'
// @ts-expect-error `pg` exports this file without types.
import untypedHashes from 'pg/lib/crypto/utils.js'
import { serialize } from 'pg-protocol'
import type { Address } from './address.ts'

const hashes: { postgresMd5PasswordHash(user: string, password: string, salt: Buffer): Promise<string> } = untypedHashes

const BOUND_SCRAM = 'SCRAM-SHA-256-PLUS'

/** Answers a server's requests for a password, with `pg`'s own SCRAM and MD5. */
export class Authenticator {
  readonly #address: Address
  /** The TLS connection to bind SCRAM to. */
  readonly #bindTo: TLSSocket | undefined
  #scram: ScramClient | undefined
  #serverProved = false

  constructor(address: Address, socket: Socket) {
    this.#address = address
    this.#bindTo = socket instanceof TLSSocket && address.channelBinding !== 'disable' ? socket : undefined
  }

  /** Takes the body of an Authentication message. Gives what to send, or `admitted` once the login is over. */
  async answer(body: Buffer): Promise<Buffer | 'admitted' | undefined> {
    try {
      return await this.#answer(body.readInt32BE(0), body.subarray(INT32_SIZE))
    } catch (cause) {
      const message = `Mayfly could not log in to the server at ${this.#address.label}: ${messageOf(cause)}.`
      throw new MayflyError('MAYFLY_SERVER_LOGIN', message)
    }
  }

  async #answer(asked: number, data: Buffer): Promise<Buffer | 'admitted' | undefined> {
    const { user, password, channelBinding } = this.#address
    if (asked !== Asks.nothing && !password)
      throw new Error('it asks for a password. Put one in its URL; PGPASSWORD and ~/.pgpass are not read')
    if (asked === Asks.sasl) this.#scram = new ScramClient(data, this.#bindTo)
    const scram = this.#scram
    if (channelBinding === 'require' && scram?.mechanism !== BOUND_SCRAM)
      throw new Error('channel_binding=require needs TLS and SCRAM. Turn those on, or leave it out')

    if (!scram) {
      if (asked === Asks.nothing) return 'admitted'
      if (asked === Asks.clearText) return serialize.password(password)
      if (asked === Asks.md5) return serialize.password(await hashes.postgresMd5PasswordHash(user, password, data))
      throw new Error('it asks for a method other than SCRAM, MD5, a password or a certificate. Change its pg_hba.conf')
    }
    if (asked === Asks.sasl) return scram.opening
    if (asked === Asks.saslContinue) return scram.prove(password, data)
    if (asked === Asks.saslFinal) {
      scram.verify(data)
      this.#serverProved = true
      return undefined
    }
    if (asked === Asks.nothing && this.#serverProved) return 'admitted'
    throw new Error('it broke off the SCRAM exchange. Check that its URL leads to the right server')
  }
}
