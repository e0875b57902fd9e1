import { closeSync, openSync, readFileSync, readSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { type Extent, ImageFile, type Manifest } from './manifest.ts'

const OFFSET_SIZE = Uint32Array.BYTES_PER_ELEMENT

/** The built image on disk. Files are read when first asked for. */
export class Image {
  readonly manifest: Manifest
  readonly #directory: string

  constructor(directory: string) {
    this.#directory = directory
    this.manifest = JSON.parse(readFileSync(join(directory, ImageFile.manifest), 'utf8'))
  }

  readCode(): Uint8Array<ArrayBuffer> {
    return readFileSync(join(this.#directory, ImageFile.code))
  }

  /** Reads an extent, followed by zeros up to `length`. */
  read({ offset, size }: Extent, length: number = size): Buffer<ArrayBuffer> {
    const bytes = Buffer.alloc(length)
    const descriptor = openSync(join(this.#directory, ImageFile.pack), 'r')
    try {
      if (readSync(descriptor, bytes, 0, size, offset) < size) throw new Error(`${ImageFile.pack} is cut short`)
    } finally {
      closeSync(descriptor)
    }
    return bytes
  }

  readResumer(number: number): Buffer<ArrayBuffer> {
    const { code, offsets } = this.manifest.resumers
    const bounds = this.read({ offset: offsets.offset + number * OFFSET_SIZE, size: 2 * OFFSET_SIZE })
    const [start, end] = [bounds.readUInt32LE(0), bounds.readUInt32LE(OFFSET_SIZE)]
    return this.read({ offset: code.offset + start, size: end - start })
  }

  readJson<T>(extent: Extent): T {
    return JSON.parse(this.read(extent).toString())
  }
}

/** Where the build puts the image: beside this file's folder, in the workspace and in the published package alike. */
export function imageDirectory(): string {
  return fileURLToPath(new URL('../image', import.meta.url))
}
