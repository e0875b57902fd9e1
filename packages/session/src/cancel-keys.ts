/**
 * Cancel requests arrive on a new connection, and name no database. So each session gets a key of ours in place of its
 * backend's, which copies of one spare backend share, and which changes at a reset.
 */
import { randomInt } from 'node:crypto'

const SECRET_LIMIT = 2 ** 31

const sessions = new Map<number, { pid: number; cancel(): void }>()

/** Returns the secret. */
export function issueCancelKey(pid: number, cancel: () => void): number {
  let secret = randomInt(SECRET_LIMIT)
  while (sessions.has(secret)) secret = randomInt(SECRET_LIMIT)
  sessions.set(secret, { pid, cancel })
  return secret
}

export function revokeCancelKey(secret: number): void {
  sessions.delete(secret)
}

/** As on a server, a wrong key is ignored. */
export function cancelByKey(pid: number, secret: number): void {
  const session = sessions.get(secret)
  if (session?.pid === pid) session.cancel()
}
