import { randomBytes } from 'node:crypto'
import type { Admit } from '@mayfly/host'
import { isSamePassword, openEntrance, urlOf, wrongPassword } from '@mayfly/host'
import type { DatabaseFlags } from '../database-flags.ts'
import { databaseSource, optionsFrom } from '../database-source.ts'
import { millisecondsIn } from '../flag-values.ts'
import { ServedDatabases } from '../serve/served-databases.ts'
import { printable, type Terminal, trapSignals } from '../terminal.ts'

const PASSWORD_BYTES = 16
/** The name in the printed URL. It is a fork like any other. */
const FIRST_NAME = 'mayfly'

export interface ServeFlags extends DatabaseFlags {
  /** In seconds; 0 for no limit. */
  ttl: number
  maxDatabases: number
}

export async function runServe(flags: ServeFlags, terminal: Terminal): Promise<void> {
  const { port, tls, name = FIRST_NAME, password: configured, ...options } = optionsFrom(flags)
  const password =
    flags.password ?? (process.env.MAYFLY_PASSWORD || configured) ?? randomBytes(PASSWORD_BYTES).toString('hex')
  const databases = new ServedDatabases(await databaseSource(options, flags), {
    ttlMs: millisecondsIn(flags.ttl),
    limit: flags.maxDatabases,
    onDiscard: (name, why) => terminal.stderr.write(printable(`mayfly: discarded ${JSON.stringify(name)}: ${why}\n`)),
  })
  const admit: Admit = async (login) => {
    const admits = isSamePassword(login.password, password) || (!login.wantsReset && (await databases.knowsRole(login)))
    if (!admits) throw wrongPassword(login.user)
    return databases.enter(login.database)
  }
  const entrance = await openEntrance(admit, { port, tls })
  for (const { server } of entrance.listeners) server.ref()

  // Before the URL, since whoever reads that may send a signal at once.
  const stopped = nextSignal(terminal, ['SIGINT', 'SIGTERM'])
  terminal.stdout.write(`${urlOf({ name, password, port: entrance.port }, options.user)}\n`)
  await stopped
  entrance.close()
  await databases.close()
}

function nextSignal(terminal: Terminal, signals: NodeJS.Signals[]): Promise<void> {
  return new Promise((resolve) => {
    const release = trapSignals(terminal, signals, () => {
      release()
      resolve()
    })
  })
}
