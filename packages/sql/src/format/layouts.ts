import { formatDialect, postgresql } from 'sql-formatter'
import type { Style } from '../options/format-options.ts'

/**
 * Asks sql-formatter where lines break and how far they are indented. Only its white space is used, so it cannot
 * change a token. Statements of one shape, as in a dump, share one answer.
 */
export class Layouts {
  readonly #indent: Style['indent']
  readonly #known = new Map<string, string[] | undefined>()

  constructor(indent: Style['indent']) {
    this.#indent = indent
  }

  /** The white space before each word, or undefined if the formatter cannot lay them out. */
  of(words: string[]): string[] | undefined {
    const text = words.map((word, at) => (word === '.' || words[at - 1] === '.' ? word : ` ${word}`)).join('')
    if (!this.#known.has(text)) this.#known.set(text, this.#layOut(text, words))
    return this.#known.get(text)
  }

  #layOut(text: string, words: string[]): string[] | undefined {
    let output: string
    try {
      const indent = this.#indent === 'tab' ? { useTabs: true } : { tabWidth: this.#indent }
      output = formatDialect(text, { dialect: postgresql, ...indent })
    } catch {
      // Its grammar is narrower than PostgreSQL's.
      return undefined
    }
    const gaps: string[] = []
    let at = 0
    for (const word of words) {
      const start = at
      while (output[at] <= ' ') at++
      if (!output.startsWith(word, at)) return undefined
      gaps.push(output.slice(start, at))
      at += word.length
    }
    return gaps
  }
}
