import { RecentlyUsed } from '@mayfly/base'
import type { Locale, Provider, Template } from '@mayfly/wire'
import { unsupported } from './errors.ts'
import type { Placeable, Placed } from './native-fork.ts'
import { EmptyTemplate } from './native-templates.ts'
import { urlOf } from './private-server.ts'
import { Servers } from './servers.ts'
import { Site } from './site.ts'

/** PostgreSQL's native binaries, on servers that last as long as this process. */
export class NativeProvider implements Provider {
  readonly site = new Site()
  readonly #servers: Servers
  readonly #shared = new RecentlyUsed<Template>()
  readonly #kept: Placed[] = []

  /** `binaries` is what `findBinaries` gave. */
  constructor(version: number, binaries: string) {
    this.#servers = new Servers(version, binaries, this.site)
  }

  /** For whoever asks for the locale `en-US`, if it cannot be had. */
  get localeWarning(): string | undefined {
    return this.#servers.english.warning
  }

  async emptyTemplate(locale: Locale): Promise<Template> {
    // It takes longer than `initdb`, so it starts first. A failure is reported where it is needed.
    if (locale !== 'C') this.#servers.english.prepare?.().catch(() => {})
    return new EmptyTemplate(this.#servers, locale)
  }

  async importTemplate(): Promise<Template> {
    throw new Error('it is of another provider')
  }

  async openSaved(): Promise<Template> {
    throw unsupported(this.#servers.version, 'A saved file in "from"')
  }

  sharedTemplate(key: string, build: () => Promise<Template>): Promise<Template> {
    return this.#shared.get(key, build)
  }

  /** The URL has the password, which nobody could know otherwise. */
  async keep(template: Template, ms: number): Promise<string> {
    const placed = await (template as Placeable).place(false)
    const { provider, parts } = placed.server
    const { pathname } = new URL(await provider.keep(placed.template, ms))
    this.#kept.push(placed)
    this.site.keepFor(ms)
    return urlOf(parts, pathname.slice(1))
  }

  async close(): Promise<void> {
    // Until now, a kept database's roles would have been in the way of later tests.
    for (const { server, roles } of this.#kept.splice(0)) await server.roles.admit(roles).catch(() => {})
    await this.site.close()
  }
}
