/** Serves a host to other threads and processes, over a control connection on loopback. */

import { randomUUID } from 'node:crypto'
import { closedError } from '@mayfly/base'
import type { StageCommand } from '@mayfly/explore'
import type { InstrumentCommands } from '@mayfly/session'
import type { Locale, Settings, Template } from '@mayfly/wire'
import type { Database } from '../database.ts'
import type { CloseOptions, OpenOptions } from '../host.ts'
import type { LocalHost } from '../local-host.ts'
import { asServer } from '../providers.ts'
import { type Service, serveCalls } from './control-server.ts'

/** Templates are known to every connection by these, so that one process can build what others fork. */
export type TemplateId = string
export interface DatabaseId {
  name: string
  key: string
}

/** What a remote caller must know of a database. */
export interface Opened extends DatabaseId {
  password: string
  port: number
  certificate: string | undefined
}

const BUILD_GIVEN_UP = new Error('the build failed')

/** What one control connection can ask for. When it ends, so does all that it opened. */
export class HostService implements Service {
  readonly #host: LocalHost
  readonly #templates: Map<TemplateId, Template>
  readonly #ownTemplates = new Set<TemplateId>()
  readonly #ownDatabases = new Set<Database>()
  /** Builds that the caller has been asked to do. Each is given the result, or nothing if it failed. */
  readonly #builds = new Map<string, (built?: Template) => Promise<Template>>()

  constructor(host: LocalHost, templates: Map<TemplateId, Template>) {
    this.#host = host
    this.#templates = templates
  }

  async emptyTemplate(locale: Locale): Promise<TemplateId> {
    return this.#share(await this.#host.provider.emptyTemplate(locale))
  }

  /** Undefined asks the caller to build it, and then to call `finishBuild`. */
  sharedTemplate(key: string, buildId: string): Promise<TemplateId | undefined> {
    return new Promise((resolve, reject) => {
      let isBuilder = false
      const build = (): Promise<Template> =>
        new Promise((built, failed) => {
          this.#builds.set(buildId, (template) => {
            if (template) built(template)
            else failed(BUILD_GIVEN_UP)
            return shared
          })
          isBuilder = true
          resolve(undefined)
        })
      const shared = this.#host.provider.sharedTemplate(key, build)
      shared.then(
        (template) => resolve(this.#share(template)),
        // Only the builder knows why. One who waited for it builds in turn, and so gets the true error.
        (error) =>
          error === BUILD_GIVEN_UP && !isBuilder ? resolve(this.sharedTemplate(key, buildId)) : reject(error),
      )
    })
  }

  async finishBuild(buildId: string, built?: TemplateId): Promise<TemplateId | undefined> {
    const finish = this.#builds.get(buildId)
    this.#builds.delete(buildId)
    const shared = await finish?.(built ? this.#template(built) : undefined).catch((error) =>
      built ? Promise.reject(error) : undefined,
    )
    return shared && this.#share(shared)
  }

  async withSettings(id: TemplateId, settings: Settings): Promise<TemplateId> {
    return this.#share(await this.#template(id).withSettings(settings))
  }

  async withExtensions(id: TemplateId, files: Readonly<Record<string, string>>): Promise<TemplateId> {
    return this.#share(await this.#template(id).withExtensions(files))
  }

  exportTemplate(id: TemplateId): Promise<Buffer> {
    return this.#template(id).export()
  }

  async importTemplate(bytes: Buffer): Promise<TemplateId> {
    return this.#share(await this.#host.provider.importTemplate(bytes))
  }

  async openSaved(path: string, key: string): Promise<TemplateId> {
    return this.#share(await this.#host.provider.openSaved(path, key))
  }

  async keep(id: TemplateId, ms: number): Promise<string | undefined> {
    return this.#host.keep(this.#template(id), ms)
  }

  /** Since it was last asked. */
  takeVisited(): boolean {
    const { visited } = this.#host
    this.#host.visited = false
    return visited
  }

  async closeProvider(): Promise<void> {
    await asServer(this.#host.provider)?.close()
  }

  dropTemplate(id: TemplateId): void {
    if (this.#ownTemplates.delete(id)) this.#templates.delete(id)
  }

  /** A `lasting` database outlives this connection. */
  async open(name: string, id: TemplateId, options: OpenOptions, lasting: boolean): Promise<Opened> {
    const database = await this.#host.open(name, this.#template(id), options)
    if (!lasting) this.#ownDatabases.add(database)
    const { key, password, port, certificate } = database
    if (typeof port !== 'number') throw port
    return { name, key, password, port, certificate }
  }

  async silence(id: DatabaseId): Promise<number> {
    return this.#database(id).silence
  }

  countLogins(id: DatabaseId): Promise<number> {
    return this.#database(id).countLogins()
  }

  async snapshot(id: DatabaseId): Promise<TemplateId> {
    return this.#share(await this.#database(id).snapshot())
  }

  save(id: DatabaseId, path: string, locale: Locale): Promise<void> {
    return this.#database(id).save(path, locale)
  }

  reset(id: DatabaseId, template: TemplateId): Promise<void> {
    return this.#database(id).reset(this.#template(template))
  }

  async close({ key }: DatabaseId, options: CloseOptions): Promise<void> {
    const database = this.#host.find(key)
    if (database) this.#ownDatabases.delete(database)
    await database?.close(options)
  }

  stage(id: DatabaseId, command: StageCommand): Promise<unknown> {
    return this.#database(id).stage(command)
  }

  instrument(id: DatabaseId, command: keyof InstrumentCommands, args: unknown[]): unknown {
    const { instruments } = this.#database(id)
    return Reflect.apply(instruments[command], instruments, args)
  }

  end(): void {
    for (const buildId of this.#builds.keys()) this.finishBuild(buildId)
    for (const id of this.#ownTemplates) this.dropTemplate(id)
    for (const database of this.#ownDatabases) database.close({ quietly: true })
  }

  #share(template: Template): TemplateId {
    const id = randomUUID()
    this.#templates.set(id, template)
    this.#ownTemplates.add(id)
    return id
  }

  #template(id: TemplateId): Template {
    const template = this.#templates.get(id)
    if (!template) throw new Error('the template has been dropped')
    return template
  }

  #database({ name, key }: DatabaseId): Database {
    const database = this.#host.find(key)
    if (!database) throw closedError(name)
    return database
  }
}

export async function serveHost(host: LocalHost): ReturnType<typeof serveCalls> {
  const templates = new Map<TemplateId, Template>()
  const served = await serveCalls(() => new HostService(host, templates))
  served.server.ref()
  return served
}
