import { type FileTree, Image } from '@mayfly/postgres-image'
import { Cluster } from './cluster.ts'
import { deserializeCluster } from './cluster-file.ts'
import type { Settings } from './configuration.ts'
import { Disk, parsePath } from './disk/disk.ts'
import { File } from './disk/file.ts'
import { Machine } from './machine.ts'
import type { Process } from './process.ts'
import { createSystemCalls } from './syscalls/index.ts'
import { missingFunction } from './syscalls/libraries.ts'

/** Where clusters come from. One engine serves any number of them. */
export class Engine {
  readonly #machine: Machine<Process>

  private constructor(machine: Machine<Process>) {
    this.#machine = machine
  }

  /** `directory` holds an image. */
  static async load(directory: string): Promise<Engine> {
    const image = new Image(directory)
    return new Engine(
      new Machine(image, await WebAssembly.compile(image.readCode()), { createSystemCalls, missingFunction }),
    )
  }

  /** Starts a server on the image's freshly initialised data directory. */
  boot(settings: Settings = {}): Promise<Cluster> {
    const { image, imageFiles } = this.#machine
    const disk = new Disk()
    for (const { path, extent } of image.readJson<FileTree>(image.manifest.files)) {
      disk.create(parsePath(path), extent ? new File(extent.size, { files: imageFiles, extent }) : new Map())
    }
    return Cluster.boot(this.#machine, disk, settings)
  }

  /** Identifies the base, and with it the build. A stored cluster suits no other. */
  get build(): string {
    return this.#machine.base.id
  }

  /** Takes up a stored cluster, without starting anything. It keeps `bytes`, which must not change afterwards. */
  restore(bytes: Buffer): Cluster {
    return deserializeCluster(this.#machine, bytes).cluster
  }

  /** Restores the cluster that all others will descend from, and makes it the base. */
  restoreBase(bytes: Buffer): Cluster {
    const { cluster, asBase } = deserializeCluster(this.#machine, bytes)
    this.#machine.base = asBase
    return cluster
  }
}
