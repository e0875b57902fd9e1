/** Changes to a buffer, made from front to back. Nothing is copied if there are none. */
export class Edit {
  readonly #bytes: Buffer
  readonly #parts: Buffer[] = []
  #done = 0

  constructor(bytes: Buffer) {
    this.#bytes = bytes
  }

  replace(start: number, end: number, ...replacement: Buffer[]): void {
    this.#parts.push(this.#bytes.subarray(this.#done, start), ...replacement)
    this.#done = end
  }

  result(): Buffer {
    return this.#parts.length === 0 ? this.#bytes : Buffer.concat([...this.#parts, this.#bytes.subarray(this.#done)])
  }
}
