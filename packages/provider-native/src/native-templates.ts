import type { Copyable } from '@mayfly/provider-server'
import type { Limits, Locale, Settings, Template } from '@mayfly/wire'
import { refusedValue } from './errors.ts'
import { NativeFork, type Placeable, type Placed } from './native-fork.ts'
import type { PrivateServer } from './private-server.ts'
import type { Recipe, Servers } from './servers.ts'

abstract class NativeTemplate implements Placeable {
  protected readonly servers: Servers
  protected readonly recipe: Recipe

  constructor(servers: Servers, recipe: Recipe) {
    this.servers = servers
    this.recipe = recipe
  }

  abstract place(isBuild: boolean, near?: PrivateServer): Promise<Placed>
  abstract withSettings(settings: Settings): Promise<Template>
  abstract withExtensions(files: Recipe['files']): Promise<Template>

  get version(): number {
    return this.servers.version
  }

  fork(name: string, limits: Limits, replaced?: NativeFork): NativeFork {
    return new NativeFork(this, name, limits, replaced)
  }

  sibling(placed: Placed): Template {
    return new PlacedTemplate(this.servers, this.recipe, placed)
  }
}

/** Holds nothing yet, so each of its forks may be on any server that has its recipe. */
export class EmptyTemplate extends NativeTemplate {
  readonly #locale: Locale
  /** Those that a database can have of its own. */
  readonly #settings: Settings
  readonly #places = new Map<PrivateServer, Promise<Copyable>>()

  constructor(servers: Servers, locale: Locale, recipe: Recipe = { settings: {}, files: {} }, settings: Settings = {}) {
    super(servers, recipe)
    this.#locale = locale
    this.#settings = settings
  }

  async place(isBuild: boolean, near?: PrivateServer): Promise<Placed> {
    const server = near && this.#places.has(near) ? near : await this.servers.choose(this.recipe, isBuild)
    const template = this.#places.get(server) ?? this.#createOn(server)
    this.#places.set(server, template)
    try {
      return { server, template: await template, roles: server.roles.pristine }
    } catch (error) {
      this.#places.delete(server)
      if (isBuild) server.isBuilding = false
      return server.fail(error)
    }
  }

  async withSettings(settings: Settings): Promise<Template> {
    const { ofServer, ofDatabase } = await this.servers.divide(settings)
    const recipe = { ...this.recipe, settings: { ...this.recipe.settings, ...ofServer } }
    return new EmptyTemplate(this.servers, this.#locale, recipe, { ...this.#settings, ...ofDatabase })
  }

  async withExtensions(files: Recipe['files']): Promise<Template> {
    const recipe = { ...this.recipe, files: { ...files, ...this.recipe.files } }
    return new EmptyTemplate(this.servers, this.#locale, recipe, this.#settings)
  }

  async #createOn({ provider }: PrivateServer): Promise<Copyable> {
    if (this.#locale !== 'C') await this.servers.english.prepare?.()
    const empty = await provider.emptyTemplate(this.#locale)
    return Object.keys(this.#settings).length > 0 ? empty.withSettings(this.#settings) : empty
  }
}

/** A database on one server, which it cannot leave. */
class PlacedTemplate extends NativeTemplate {
  readonly #placed: Placed

  constructor(servers: Servers, recipe: Recipe, placed: Placed) {
    super(servers, recipe)
    this.#placed = placed
  }

  async place(): Promise<Placed> {
    return this.#placed
  }

  async withSettings(settings: Settings): Promise<Template> {
    const { ofServer, ofDatabase } = await this.servers.divide(settings)
    const changed = Object.keys(ofServer).find((name) => ofServer[name] !== this.recipe.settings[name])
    if (changed) {
      const remedy = 'Give it to the database that the snapshot is taken of'
      throw refusedValue(this.version, `The server-wide setting "${changed}" on top of a snapshot`, remedy)
    }
    const { server, template, roles } = this.#placed
    // The database's grants are copied with it, and name its roles.
    const tenant = await server.roles.admit(roles).catch(server.fail)
    try {
      return this.sibling({ server, roles, template: await template.withSettings(ofDatabase).catch(server.fail) })
    } finally {
      tenant.isOpen = false
    }
  }

  async withExtensions(files: Recipe['files']): Promise<Template> {
    if (Object.keys(files).every((name) => Object.hasOwn(this.recipe.files, name))) return this
    this.servers.addFiles(this.#placed.server, files)
    const recipe = { ...this.recipe, files: { ...files, ...this.recipe.files } }
    return new PlacedTemplate(this.servers, recipe, this.#placed)
  }
}
