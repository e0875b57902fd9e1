import { Address, PAGE_SHIFT, WASM_PAGE_SIZE } from '@mayfly/postgres-image'
import { SystemError } from '../errno.ts'

/** Growing replaces the buffer and all views of it, so it is done in large steps. Untouched pages cost no RAM. */
const GROWTH_STEP = 128 * 1024 * 1024
const WORD_SHIFT = 2
const WORD = 4
const WORD_RANGE = 2 ** 32

/** The WebAssembly memory, as system calls read and write it. Writes mark their pages dirty, as guest code does. */
export class LinearMemory {
  readonly wasm = new WebAssembly.Memory({
    initial: GROWTH_STEP / WASM_PAGE_SIZE,
    maximum: Address.end / WASM_PAGE_SIZE,
  })
  bytes = new Uint8Array(this.wasm.buffer)
  words = new Int32Array(this.wasm.buffer)
  #buffer = Buffer.from(this.wasm.buffer)

  growTo(end: number): void {
    if (end <= this.bytes.length) return
    try {
      this.wasm.grow((Math.ceil(end / GROWTH_STEP) * GROWTH_STEP - this.bytes.length) / WASM_PAGE_SIZE)
    } catch {
      throw new SystemError('ENOMEM')
    }
    this.bytes = new Uint8Array(this.wasm.buffer)
    this.words = new Int32Array(this.wasm.buffer)
    this.#buffer = Buffer.from(this.wasm.buffer)
  }

  int(address: number): number {
    return this.words[address >>> WORD_SHIFT]
  }

  long(address: number): number {
    return Number(this.#buffer.readBigInt64LE(address))
  }

  string(address: number, end: number = this.endOfString(address)): string {
    return this.#buffer.toString('utf8', address, end)
  }

  endOfString(address: number): number {
    return this.bytes.indexOf(0, address)
  }

  /** A view, valid until guest code next runs. */
  view(address: number, length: number): Uint8Array {
    return this.bytes.subarray(address, address + length)
  }

  copy(address: number, length: number): Buffer {
    const copy = Buffer.allocUnsafe(length)
    copy.set(this.view(address, length))
    return copy
  }

  /** A view to write into. */
  writable(address: number, length: number): Uint8Array {
    this.touch(address, length)
    return this.view(address, length)
  }

  setByte(address: number, value: number): void {
    this.touch(address, 1)
    this.bytes[address] = value
  }

  setShort(address: number, value: number): void {
    this.touch(address, WORD / 2)
    this.#buffer.writeUInt16LE(value, address)
  }

  setInt(address: number, value: number): void {
    this.touch(address, WORD)
    this.words[address >>> WORD_SHIFT] = value
  }

  /** `value` must be a safe integer, and `address` aligned. BigInt would be several times slower. */
  setLong(address: number, value: number): void {
    this.setInt(address, value % WORD_RANGE)
    this.setInt(address + WORD, Math.floor(value / WORD_RANGE))
  }

  /** Writes a C string, and returns its length with the NUL. */
  setString(address: number, text: string): number {
    const length = this.#buffer.write(`${text}\0`, address)
    this.touch(address, length)
    return length
  }

  /** For whoever writes to `bytes` directly. */
  touch(address: number, length: number): void {
    const last = (address + length - 1) >> PAGE_SHIFT
    for (let page = address >>> PAGE_SHIFT; page <= last; page++) this.bytes[Address.dirtyMap + page] = 1
  }
}
