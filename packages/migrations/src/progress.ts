import type { LoadOptions } from './load-options.ts'

type Place = { file: string; line: number }

/** Counts the work of one load, and tells the caller's `onProgress`. */
export class Progress {
  readonly #options: LoadOptions
  readonly #filesTotal: number
  #filesDone = 0
  #statements = 0
  #last: Place | undefined

  constructor(filesTotal: number, options: LoadOptions) {
    this.#filesTotal = filesTotal
    this.#options = options
  }

  reached({ file, line }: Place): void {
    this.#last = { file, line }
    this.#options.onProgress?.({
      file,
      line,
      filesDone: this.#filesDone,
      filesTotal: this.#filesTotal,
      statements: this.#statements,
    })
  }

  statementDone(place: Place): void {
    this.#statements++
    this.reached(place)
  }

  fileDone(file: string): void {
    this.#filesDone++
    this.reached(this.#last?.file === file ? this.#last : { file, line: 1 })
  }
}
