import { Address, Control, Frame, FrameKind, Unwind } from './layout.ts'
import type { Resumers } from './resumers.ts'

const WORD = 4
type Callable = (...args: number[]) => unknown

/** What a `CallStack` needs of an instance of rewritten code. */
export interface Resumable {
  /** A view of the whole memory, valid until the memory next grows. */
  readonly words: Int32Array
  readonly stackPointer: WebAssembly.Global
  readonly resumers: Resumers
  functionAt(slot: number): Callable
}

/**
 * Drives code that the resumable pass has rewritten.
 *
 * Frames that left the native stack lie in linear memory, innermost on top. They are re-entered one at a time:
 * when one returns, its result goes to the frame beneath. So resuming costs the same at any depth, and the native
 * stack only ever holds the frames made since.
 */
export class CallStack {
  /** The address of the innermost saved frame. */
  top: number = Address.framesEnd
  readonly #code: Resumable

  constructor(code: Resumable) {
    this.#code = code
  }

  /** Arranges a call on top of whatever is saved. What it returns is dropped. */
  pushCall(slot: number, ...args: number[]): void {
    const frame = this.#push(FrameKind.call, args.length)
    this.#code.words[frame + Frame.value / WORD] = slot
    this.#code.words.set(args, frame + Frame.locals / WORD)
  }

  /** Sets what the system call that suspended will return, however many calls are pushed above it. */
  pushResult(value: number): void {
    const frame = this.#push(FrameKind.result, 0)
    this.#code.words[frame + Frame.value / WORD] = value
  }

  /** From inside a system call: makes `run` return, with every frame saved. */
  suspend(): void {
    this.#code.words[Control.unwinding / WORD] = Unwind.suspend
  }

  /** From inside a system call: abandons the frames above the nearest handler. */
  longjmp(): void {
    this.#code.words[Control.unwinding / WORD] = Unwind.longjmp
  }

  /** Runs until a system call suspends or no frame is left. */
  run(): 'suspended' | 'finished' {
    const code = this.#code
    while (this.top < Address.framesEnd) {
      this.#enterTop()
      const reason = code.words[Control.unwinding / WORD]
      if (reason === 0) continue
      this.#collectUnwound()
      if (reason === Unwind.suspend) return 'suspended'
      if (reason === Unwind.longjmp) this.#dropToHandler()
    }
    return 'finished'
  }

  #push(kind: number, extraWords: number): number {
    const size = Frame.locals + extraWords * WORD
    const frame = this.#reserve(size) / WORD
    this.#code.words[frame + Frame.size / WORD] = size
    this.#code.words[frame + Frame.kind / WORD] = kind
    return frame
  }

  #reserve(size: number): number {
    if (this.top - size < Address.framesStart) throw new RangeError('call stack exhausted')
    this.top -= size
    return this.top
  }

  #enterTop(): void {
    const code = this.#code
    const words = code.words
    const frame = this.top
    const kind = words[(frame + Frame.kind) / WORD]
    const value = words[(frame + Frame.value) / WORD]
    this.top += words[(frame + Frame.size) / WORD]
    words[Control.unwinding / WORD] = 0
    words[Control.unwindCursor / WORD] = Address.unwindArea
    words[Control.savedBytes / WORD] = Address.framesEnd - this.top
    words[Control.depth / WORD] = 0
    words[Control.frame / WORD] = frame
    if (kind >= 0) code.resumers.run(kind)
    else if (kind === FrameKind.result) words[Control.result / WORD] = value
    else if (kind === FrameKind.call) {
      code.functionAt(value)(...words.subarray((frame + Frame.locals) / WORD, this.top / WORD))
    }
  }

  /** Frames leave innermost first, which is the order they take on the stack. */
  #collectUnwound(): void {
    const words = this.#code.words
    const end = words[Control.unwindCursor / WORD]
    words.copyWithin(this.#reserve(end - Address.unwindArea) / WORD, Address.unwindArea / WORD, end / WORD)
  }

  #dropToHandler(): void {
    const words = this.#code.words
    for (; this.top < Address.framesEnd; this.top += words[(this.top + Frame.size) / WORD]) {
      if (words[(this.top + Frame.kind) / WORD] !== FrameKind.handler) continue
      this.#code.stackPointer.value = words[(this.top + Frame.value) / WORD]
      return
    }
    throw new Error('longjmp with no setjmp to return to')
  }
}
