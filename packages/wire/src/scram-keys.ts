/** The keys of SCRAM-SHA-256 (RFC 5802 and 7677). A password is taken as it is, without SASLprep. */
import { createHash, createHmac, pbkdf2, pbkdf2Sync } from 'node:crypto'
import { promisify } from 'node:util'

export const SCRAM_KEY_BYTES = 32
/** PostgreSQL's own choice. */
export const SCRAM_SALT_BYTES = 16
const HASH = 'sha256'

export interface ScramKeys {
  client: Buffer
  /** The digest of the client's key, which a server keeps in its place. */
  stored: Buffer
  server: Buffer
}

export function scramKeysSync(password: string, salt: Buffer, iterations: number): ScramKeys {
  return keysFrom(pbkdf2Sync(password, salt, iterations, SCRAM_KEY_BYTES, HASH))
}

/** Off this thread, for a number of iterations that someone else chose. */
export async function scramKeys(password: string, salt: Buffer, iterations: number): Promise<ScramKeys> {
  return keysFrom(await promisify(pbkdf2)(password, salt, iterations, SCRAM_KEY_BYTES, HASH))
}

export function scramHmac(key: Buffer, text: string): Buffer {
  return createHmac(HASH, key).update(text, 'latin1').digest()
}

function keysFrom(salted: Buffer): ScramKeys {
  const client = scramHmac(salted, 'Client Key')
  return { client, stored: createHash(HASH).update(client).digest(), server: scramHmac(salted, 'Server Key') }
}
