import { createHash, randomBytes, timingSafeEqual } from 'node:crypto'
import { MayflyError } from '@mayfly/base'
import { listen, urlOf, wrongPassword } from '@mayfly/host'
import type { DatabaseFlags } from '../database-flags.ts'
import { databaseSource } from '../database-source.ts'
import { millisecondsIn } from '../flag-values.ts'
import { ServedDatabases } from '../serve/served-databases.ts'
import { printable, type Terminal, trapSignals } from '../terminal.ts'

const PASSWORD_BYTES = 16
/** The name in the printed URL. It is a fork like any other. */
const FIRST_NAME = 'mayfly'

export interface ServeFlags extends DatabaseFlags {
  port: number
  password?: string
  /** In seconds; 0 for no limit. */
  ttl: number
  maxDatabases: number
}

export async function runServe(flags: ServeFlags, terminal: Terminal): Promise<void> {
  const password = flags.password ?? randomBytes(PASSWORD_BYTES).toString('hex')
  const databases = new ServedDatabases(await databaseSource(flags), {
    ttlMs: millisecondsIn(flags.ttl),
    limit: flags.maxDatabases,
    onDiscard: (name, why) => terminal.stderr.write(printable(`mayfly: discarded ${JSON.stringify(name)}: ${why}\n`)),
  })
  const { server, port } = await listen(
    (login) =>
      isSame(login.password, password) ? databases.enter(login.database) : Promise.reject(wrongPassword(login.user)),
    flags.port,
  ).catch((cause) => Promise.reject(cannotListen(flags.port, cause)))
  server.ref()

  // Before the URL, since whoever reads that may send a signal at once.
  const stopped = nextSignal(terminal, ['SIGINT', 'SIGTERM'])
  terminal.stdout.write(`${urlOf({ name: FIRST_NAME, password: encodeURIComponent(password), port })}\n`)
  await stopped
  server.close()
  await databases.close()
}

/** By digests, so that the time taken tells nothing of the length either. */
function isSame(given: string, password: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
  return timingSafeEqual(digest(given), digest(password))
}

function nextSignal(terminal: Terminal, signals: NodeJS.Signals[]): Promise<void> {
  return new Promise((resolve) => {
    const release = trapSignals(terminal, signals, () => {
      release()
      resolve()
    })
  })
}

function cannotListen(port: number, cause: NodeJS.ErrnoException): MayflyError {
  const problem =
    cause.code === 'EADDRINUSE' ? `Port ${port} is taken` : `Cannot listen on port ${port} (${cause.code})`
  const remedy = port
    ? 'Give another with --port, or leave that out to get a free one.'
    : 'Allow listening on loopback.'
  return new MayflyError('MAYFLY_CANNOT_LISTEN', `${problem}. ${remedy}`, { cause })
}
