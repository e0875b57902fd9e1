/** C strings that the build adds to the static data. */
export class Strings {
  readonly #start: number
  #bytes = Buffer.alloc(0)

  constructor(start: number) {
    this.#start = start
  }

  get bytes(): Buffer {
    return this.#bytes
  }

  /** Returns the string's address. */
  add(text: string): number {
    const address = this.#start + this.#bytes.length
    this.#bytes = Buffer.concat([this.#bytes, Buffer.from(`${text}\0`)])
    return address
  }
}
