import { closeSync, openSync, readFileSync, readSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import {
  ADD_ON_OFFSET,
  type AddOnManifest,
  type Extent,
  ImageFile,
  type LibraryEntry,
  type Manifest,
} from './manifest.ts'

const OFFSET_SIZE = Uint32Array.BYTES_PER_ELEMENT

/** The built image on disk. Files are read when first asked for. */
export class Image {
  readonly manifest: Manifest
  readonly addOn: AddOnManifest | undefined
  /** Its own and the add-on's, by file name. */
  readonly libraries: ReadonlyMap<string, LibraryEntry>
  readonly #directory: string
  readonly #addOnDirectory: string | undefined

  constructor(directory: string, addOnDirectory?: string) {
    this.#directory = directory
    this.#addOnDirectory = addOnDirectory
    this.manifest = readManifest(directory)
    this.addOn = addOnDirectory === undefined ? undefined : readManifest(addOnDirectory)
    this.libraries = new Map(Object.entries({ ...this.manifest.libraries, ...this.addOn?.libraries }))
  }

  readCode(): Uint8Array<ArrayBuffer> {
    return readFileSync(join(this.#directory, ImageFile.code))
  }

  /** Reads an extent, followed by zeros up to `length`. */
  read({ offset, size }: Extent, length: number = size): Buffer<ArrayBuffer> {
    const bytes = Buffer.alloc(length)
    const directory = offset < ADD_ON_OFFSET ? this.#directory : (this.#addOnDirectory as string)
    const descriptor = openSync(join(directory, ImageFile.pack), 'r')
    try {
      if (readSync(descriptor, bytes, 0, size, offset % ADD_ON_OFFSET) < size)
        throw new Error(`${join(directory, ImageFile.pack)} is cut short`)
    } finally {
      closeSync(descriptor)
    }
    return bytes
  }

  readResumer(number: number): Buffer<ArrayBuffer> {
    const addOn = this.addOn && number >= this.addOn.firstResumer ? this.addOn : undefined
    const { code, offsets } = (addOn ?? this.manifest).resumers
    const index = number - (addOn?.firstResumer ?? 0)
    const bounds = this.read({ offset: offsets.offset + index * OFFSET_SIZE, size: 2 * OFFSET_SIZE })
    const [start, end] = [bounds.readUInt32LE(0), bounds.readUInt32LE(OFFSET_SIZE)]
    return this.read({ offset: code.offset + start, size: end - start })
  }

  readJson<T>(extent: Extent): T {
    return JSON.parse(this.read(extent).toString())
  }
}

function readManifest<T>(directory: string): T {
  return JSON.parse(readFileSync(join(directory, ImageFile.manifest), 'utf8'))
}

/** Where the build puts the image: beside this file's folder, in the workspace and in the published package alike. */
export function imageDirectory(): string {
  return fileURLToPath(new URL('../image', import.meta.url))
}
