import { type PostgresVersion, RecentlyUsed } from '@mayfly/base'
import type { Abilities, Locale, Provider } from '@mayfly/wire'
import { cannotWork } from './errors.ts'
import type { Placeable, Placed } from './native-fork.ts'
import { EmptyTemplate } from './native-templates.ts'
import { urlOf } from './private-server.ts'
import { Servers } from './servers.ts'
import { Site } from './site.ts'

/** PostgreSQL's native binaries, on servers that last as long as this process. */
export class NativeProvider implements Provider<Placeable> {
  readonly abilities: Abilities
  readonly #site = new Site()
  readonly #servers: Servers
  readonly #shared = new RecentlyUsed<Placeable>()
  readonly #kept: Placed[] = []

  /** `binaries` is what `findBinaries` gave. */
  constructor(version: PostgresVersion, binaries: string) {
    this.#servers = new Servers(version, binaries, this.#site)
    const lacks = {
      clock: cannotWork(version, 'db.clock'),
      maxSize: cannotWork(version, 'The option "maxSize"'),
      saving: cannotWork(version, 'Saving to a file', 'Use pg_dump'),
      savedFiles: cannotWork(version, 'A saved file in "from"'),
      export: cannotWork(
        version,
        'Taking a snapshot away from its server',
        'Use it with the same "postgres" in the same run',
      ),
    }
    this.abilities = { version, lacks, needsClosing: true, localeWarning: this.#servers.english.warning }
  }

  async emptyTemplate(locale: Locale): Promise<Placeable> {
    // It takes longer than `initdb`, so it starts first. A failure is reported where it is needed.
    if (locale !== 'C') this.#servers.english.prepare?.().catch(() => {})
    return new EmptyTemplate(this.#servers, locale)
  }

  sharedTemplate(key: string, build: () => Promise<Placeable>): Promise<Placeable> {
    return this.#shared.get(key, build)
  }

  /** The URL has the password, which nobody could know otherwise. */
  async keep(template: Placeable, ms: number): Promise<string> {
    const placed = await template.place(false)
    const { provider, parts } = placed.server
    const { pathname } = new URL(await provider.keep(placed.template, ms))
    this.#kept.push(placed)
    this.#site.keepFor(ms)
    return urlOf(parts, pathname.slice(1))
  }

  removeAtEnd(file: string): void {
    this.#site.removeAtEnd(file)
  }

  async close(): Promise<void> {
    // Until now, a kept database's roles would have been in the way of later tests.
    for (const { server, roles } of this.#kept.splice(0)) await server.roles.admit(roles).catch(() => {})
    await this.#site.close()
  }
}
