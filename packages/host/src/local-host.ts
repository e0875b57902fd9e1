import { MayflyError, messageOf } from '@mayfly/base'
import type { Provider, Template } from '@mayfly/wire'
import { Database, type Premises } from './database.ts'
import type { Host, OpenOptions } from './host.ts'
import { listen, wrongPassword } from './listener.ts'
import { asServer } from './providers.ts'
import { watchForBlockedThread } from './watchdog.ts'

/** Runs databases in this thread, all behind one port. */
export class LocalHost implements Host {
  readonly provider: Provider
  readonly #byPassword = new Map<string, Database>()
  readonly #mayBeBlocked: boolean
  #premises: Promise<Premises> | undefined

  /** `mayBeBlocked`: whether the thread also runs users' code. */
  constructor(provider: Provider, { mayBeBlocked }: { mayBeBlocked: boolean }) {
    this.provider = provider
    this.#mayBeBlocked = mayBeBlocked
  }

  async open(name: string, template: Template, options: OpenOptions): Promise<Database> {
    this.#premises ??= this.#listen()
    const database = new Database(name, template, options, await this.#premises)
    await database.ready
    this.#byPassword.set(database.password, database)
    return database
  }

  async keep(template: Template, ms: number): Promise<string | undefined> {
    return asServer(this.provider)?.keep(template, ms)
  }

  find(password: string): Database | undefined {
    return this.#byPassword.get(password)
  }

  async #listen(): Promise<Premises> {
    const closed = (database: Database): void => void this.#byPassword.delete(database.password)
    try {
      const { port, descriptor } = await listen(
        ({ user, password }) => this.find(password) ?? Promise.reject(wrongPassword(user)),
      )
      let watched = !this.#mayBeBlocked
      const expectOutsiders = (): void => {
        if (!watched) watchForBlockedThread(descriptor)
        watched = true
      }
      return { port, expectOutsiders, closed }
    } catch (cause) {
      // Where listening is forbidden, as in some sandboxes, in-process connections still work.
      const message = `Mayfly could not listen on loopback (${messageOf(cause)}), so there is no URL. Connect through db.config or db.pool.`
      return { port: new MayflyError('MAYFLY_CANNOT_LISTEN', message, { cause }), expectOutsiders() {}, closed }
    }
  }
}
