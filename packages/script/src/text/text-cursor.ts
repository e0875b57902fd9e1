import type { Position } from '@mayfly/base'
import { MAX_TEXT_LENGTH } from '../limits.ts'
import { advance } from './position.ts'
import { tooLong } from './read-text.ts'

/** A window on streamed text that knows where in the file it starts. */
export class TextCursor {
  readonly #chunks: Iterator<string>
  #text = ''
  #position: Position

  constructor(chunks: Iterable<string>, start: Position) {
    this.#chunks = chunks[Symbol.iterator]()
    this.#position = start
  }

  /** What has been read and not yet taken. */
  get text(): string {
    return this.#text
  }

  get position(): Position {
    return this.#position
  }

  /** Reads on, or returns false at the end. The window doubles, so scanning it again each time stays linear. */
  grow(): boolean {
    const before = this.#text.length
    if (before > MAX_TEXT_LENGTH) throw tooLong('The statement or line that starts here', this.#position)
    while (this.#text.length <= Math.min(before * 2, MAX_TEXT_LENGTH)) {
      const { done, value } = this.#chunks.next()
      if (done) break
      this.#text += value
    }
    return this.#text.length > before
  }

  take(length: number): string {
    const taken = this.#text.slice(0, length)
    this.#text = this.#text.slice(length)
    this.#position = advance(this.#position, taken)
    return taken
  }

  /** Takes the rest of the line, with its line end. */
  takeLine(): string {
    while (!this.#text.includes('\n') && this.grow());
    return this.take(this.#text.indexOf('\n') + 1 || this.#text.length)
  }

  close(): void {
    this.#chunks.return?.()
  }
}
