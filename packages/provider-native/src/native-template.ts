import { invalidOption, messageOf } from '@mayfly/base'
import { type Limits, MAINTENANCE_DATABASE, type Settings, secondDatabaseNamed } from '@mayfly/wire'
import { refusedValue } from './errors.ts'
import type { Image } from './image.ts'
import type { ExtensionFiles } from './installation.ts'
import { type Frozen, NativeFork } from './native-fork.ts'
import type { Servers } from './servers.ts'
import { RESERVED, withSettings } from './settings.ts'

/** Why a server may fail to start whatever its settings are. */
const MACHINE_FAULT = /No space left|Permission denied|ENOSPC|EACCES|could not bind/

/** An image, which any server can become. */
export class NativeTemplate implements Frozen {
  readonly image: Image
  readonly #servers: Servers
  readonly #label: string

  /** `label` is the installation's. */
  constructor(servers: Servers, label: string, image: Image) {
    this.image = image
    this.#servers = servers
    this.#label = label
  }

  fork(name: string, _limits: Limits, replaced?: NativeFork): NativeFork {
    return new NativeFork(this.#servers, this, name, replaced)
  }

  sibling(image: Image): NativeTemplate {
    return new NativeTemplate(this.#servers, this.#label, image)
  }

  assertNameIsFree(name: string): void {
    if (name !== MAINTENANCE_DATABASE && this.image.otherDatabases.includes(name)) throw secondDatabaseNamed(name)
  }

  async withSettings(settings: Settings): Promise<NativeTemplate> {
    const reserved = Object.keys(settings).find((name) => RESERVED.test(name))
    if (reserved) throw refusedValue(this.#label, `The setting "${reserved}"`)
    const image = withSettings(this.image, settings)
    const server = await this.#servers.take({ image, name: image.database }).catch((error) => {
      const cause = messageOf(error.cause ?? error)
      throw MACHINE_FAULT.test(cause)
        ? error
        : invalidOption('settings', `kept PostgreSQL from starting: ${cause}`, error.cause)
    })
    this.#servers.release(server)
    return this.sibling(image)
  }

  async withExtensions(files: ExtensionFiles): Promise<NativeTemplate> {
    return this.sibling({ ...this.image, extensions: { ...files, ...this.image.extensions } })
  }
}
