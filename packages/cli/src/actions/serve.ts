import { randomBytes } from 'node:crypto'
import type { Admit } from '@mayfly/host'
import { isSamePassword, openEntrance, urlOf, wrongPassword } from '@mayfly/host'
import { optionsFrom } from '../database-source.ts'
import { openService } from '../serve/open-service.ts'
import type { ServiceFlags } from '../serve/service.ts'
import { type Entrance, onUsualPort } from '../serve/usual-port.ts'
import { printable, type Terminal, trapSignals } from '../terminal.ts'

const PASSWORD_BYTES = 16

export type ServeFlags = ServiceFlags

export async function runServe(flags: ServeFlags, terminal: Terminal): Promise<void> {
  const { port, tls, password: configured, ...options } = optionsFrom(flags)
  const chosen = flags.password ?? (process.env.MAYFLY_PASSWORD || configured)
  const tell = (news: string): unknown => terminal.stderr.write(printable(`mayfly: ${news}\n`))
  const { databases, name, memory, failure } = await openService(options, flags, tell)
  const password = chosen ?? memory?.login.password ?? randomBytes(PASSWORD_BYTES).toString('hex')
  const admit: Admit = async (login) => {
    const admits = isSamePassword(login.password, password) || (!login.wantsReset && (await databases.knowsRole(login)))
    if (!admits) throw wrongPassword(login.user)
    return databases.enter(login.database)
  }
  let entrance: Entrance | undefined
  try {
    entrance = await onUsualPort((each) => openEntrance(admit, { port: each, tls }), { port, memory, tell })
    for (const { server } of entrance.listeners) server.ref()

    // Before the URL, since whoever reads that may send a signal at once.
    const stopped = nextSignal(terminal, ['SIGINT', 'SIGTERM'], failure)
    terminal.stdout.write(`${urlOf({ name, password, port: entrance.port }, options.user)}\n`)
    await stopped
  } finally {
    entrance?.close()
    await databases.close()
  }
}

function nextSignal(terminal: Terminal, signals: NodeJS.Signals[], failure?: Promise<never>): Promise<unknown> {
  let release: () => void
  return new Promise((resolve, reject) => {
    release = trapSignals(terminal, signals, resolve)
    failure?.catch(reject)
  }).finally(() => release())
}
