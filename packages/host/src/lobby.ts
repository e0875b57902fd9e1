import { MayflyError } from '@mayfly/base'
import { Refusal, SqlState } from '@mayfly/wire'
import type { OpenOptions } from './contract.ts'
import type { Database } from './database.ts'
import type { Entrance } from './entrance.ts'
import { openEntrance } from './entrance.ts'
import { wrongPassword } from './handshake.ts'
import type { Admit } from './listener.ts'
import { isRolePassword, isSamePassword } from './passwords.ts'
import { watchForBlockedThread } from './watchdog.ts'

let shut: MayflyError | undefined

/** From now on no lobby of this thread listens, so that a server which demands SCRAM has no second, laxer port. */
export function shutLobbies(): void {
  shut = new MayflyError('MAYFLY_CANNOT_LISTEN', 'With --host, databases are reached only through that address.')
}

/** The databases behind one port. No two have the same name, so a name and a password always lead to one at most. */
export class Lobby {
  /** Where listening is forbidden, why. */
  readonly entrance: Promise<Entrance | MayflyError>
  readonly tls: boolean
  /** A name is taken before its database is ready. */
  readonly databases = new Map<string, Database | undefined>()
  readonly #findByKey: (key: string) => Database | undefined
  /** Whether whatever asks here must mean one of its few databases. */
  readonly #isChosen: boolean
  #unwatch: Array<() => void> | undefined

  constructor(options: OpenOptions, findByKey: (key: string) => Database | undefined) {
    this.tls = options.tls ?? false
    this.#findByKey = findByKey
    this.#isChosen = Boolean(options.port) || options.password !== undefined
    this.entrance = (shut ? Promise.reject(shut) : openEntrance(this.#admit, options)).catch((error) =>
      error instanceof MayflyError ? error : Promise.reject(error),
    )
  }

  watchForBlockedThread({ listeners }: Entrance): void {
    this.#unwatch ??= listeners.map(({ descriptor }) => watchForBlockedThread(descriptor))
  }

  close(entrance: Entrance | MayflyError): void {
    for (const unwatch of this.#unwatch ?? []) unwatch()
    this.#unwatch = []
    if (!(entrance instanceof MayflyError)) entrance.close()
  }

  readonly #admit: Admit = async (credentials) => {
    const byKey = this.#findByKey(credentials.password)
    if (byKey?.isOpen) return byKey
    const admitting: Database[] = []
    for (const database of this.#meantBy(credentials.database)) {
      const admits =
        isSamePassword(credentials.password, database.password) ||
        (!credentials.wantsReset && (await isRolePassword(database, credentials)))
      if (admits) admitting.push(database)
    }
    if (admitting.length === 1) return admitting[0]
    if (admitting.length === 0) throw wrongPassword(credentials.user)
    const problem = `that password fits ${admitting.length} test databases on this port, and none is named "${credentials.database}". Connect by one's name, or give each a port of its own`
    throw new Refusal(SqlState.invalidAuthorization, problem)
  }

  /** Each test database is a server, so another name may be that of a second database in one of them. */
  #meantBy(name: string): Database[] {
    const named = this.databases.get(name)
    if (named) return [named]
    const open = [...this.databases.values()].filter((database) => database !== undefined)
    return open.filter((database) => this.#isChosen || database.mayAnswerTo(name))
  }
}
