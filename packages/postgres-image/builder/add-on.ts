import { createHash } from 'node:crypto'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Image } from '../src/image.ts'
import { ADD_ON_OFFSET, type AddOnManifest, type FunctionSlot, ImageFile, type Linkage } from '../src/manifest.ts'
import { ContentsWriter } from './contents.ts'
import { Pack } from './pack.ts'
import type { LinkTarget } from './postgres/library.ts'

/** Builds more files and libraries for a finished image, which stays as it is. */
export class AddOnWriter implements LinkTarget {
  readonly contents: ContentsWriter
  /** Has gaps where the image's own would be. */
  readonly resumers: Uint8Array[]
  readonly #pack = new Pack(ADD_ON_OFFSET)
  readonly #linkage: Linkage
  readonly #linkageDigest: string
  readonly #functions: Map<string, FunctionSlot>
  readonly #variables: Map<string, number>

  constructor(imageDirectory: string) {
    const image = new Image(imageDirectory)
    this.#linkageDigest = image.manifest.linkage.digest
    this.#linkage = image.readJson(image.manifest.linkage.json)
    this.#functions = new Map(this.#linkage.functions)
    this.#variables = new Map(this.#linkage.variables)
    this.resumers = Array(this.#linkage.resumerCount)
    this.contents = new ContentsWriter(this.#pack, this.#linkage.next)
  }

  findFunction(name: string): FunctionSlot | undefined {
    return this.#functions.get(name)
  }

  findVariable(name: string): number | undefined {
    return this.#variables.get(name)
  }

  write(directory: string): void {
    const firstResumer = this.#linkage.resumerCount
    const contents = this.contents.finish(this.resumers.slice(firstResumer))
    const packed = this.#pack.finish()
    const digest = createHash('sha256').update(packed).digest('hex')
    const manifest: AddOnManifest = { digest, linkedTo: this.#linkageDigest, firstResumer, ...contents }
    mkdirSync(directory, { recursive: true })
    writeFileSync(join(directory, ImageFile.pack), packed)
    writeFileSync(join(directory, ImageFile.manifest), JSON.stringify(manifest))
  }
}
