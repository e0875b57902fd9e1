const LEB_BITS = 7
const LEB_PAYLOAD = 0x7f
const LEB_MORE = 0x80
const LEB_SIGN = 0x40
const WORD_BITS = 32
const INITIAL_CAPACITY = 256

/** Reads the primitive encodings of the binary format. */
export class Reader {
  #position = 0
  readonly #bytes: Uint8Array

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes
  }

  get done(): boolean {
    return this.#position >= this.#bytes.length
  }

  byte(): number {
    if (this.done) throw new Error('unexpected end of module')
    return this.#bytes[this.#position++]
  }

  take(length: number = this.#bytes.length - this.#position): Uint8Array {
    this.#position += length
    return this.#bytes.subarray(this.#position - length, this.#position)
  }

  unsigned(): number {
    return this.#integer(false) >>> 0
  }

  signed(): number {
    return this.#integer(true)
  }

  /** The bytes of an integer too wide to be a number. */
  wideInteger(): Uint8Array {
    let length = 1
    while (this.#bytes[this.#position + length - 1] & LEB_MORE) length++
    return this.take(length)
  }

  sized(): Uint8Array {
    return this.take(this.unsigned())
  }

  name(): string {
    return Buffer.from(this.sized()).toString()
  }

  vector<T>(item: () => T): T[] {
    return Array.from({ length: this.unsigned() }, item)
  }

  #integer(signed: boolean): number {
    for (let value = 0, shift = 0; ; ) {
      const byte = this.byte()
      value |= (byte & LEB_PAYLOAD) << shift
      shift += LEB_BITS
      if (byte & LEB_MORE) continue
      return signed && shift < WORD_BITS && byte & LEB_SIGN ? value | (-1 << shift) : value
    }
  }
}

/** Writes the primitive encodings of the binary format. */
export class Writer {
  #bytes = new Uint8Array(INITIAL_CAPACITY)
  #length = 0

  finish(): Uint8Array<ArrayBuffer> {
    return this.#bytes.subarray(0, this.#length)
  }

  byte(value: number): void {
    this.#reserve(1)
    this.#bytes[this.#length++] = value
  }

  raw(bytes: ArrayLike<number>): void {
    this.#reserve(bytes.length)
    this.#bytes.set(bytes, this.#length)
    this.#length += bytes.length
  }

  unsigned(value: number): void {
    let rest = value
    for (; rest > LEB_PAYLOAD; rest >>>= LEB_BITS) this.byte((rest & LEB_PAYLOAD) | LEB_MORE)
    this.byte(rest)
  }

  signed(value: number): void {
    let rest = value | 0
    for (; rest >= LEB_SIGN || rest < -LEB_SIGN; rest >>= LEB_BITS) this.byte((rest & LEB_PAYLOAD) | LEB_MORE)
    this.byte(rest & LEB_PAYLOAD)
  }

  sized(bytes: Uint8Array): void {
    this.unsigned(bytes.length)
    this.raw(bytes)
  }

  name(text: string): void {
    this.sized(Buffer.from(text))
  }

  vector<T>(items: readonly T[], write: (item: T) => void): void {
    this.unsigned(items.length)
    for (const item of items) write(item)
  }

  #reserve(length: number): void {
    if (this.#length + length <= this.#bytes.length) return
    const grown = new Uint8Array(2 * (this.#length + length))
    grown.set(this.#bytes)
    this.#bytes = grown
  }
}
