import { readToken, scanStatement } from '@mayfly/script'

const COPY_FROM_STDIN = /^copy .* from stdin\b/
const END_OF_COPY = /^\\\.\s*$/

/** Holds typed lines until they make something that can run. */
export class PendingInput {
  #text = ''
  #awaitsRows = false

  get state(): 'empty' | 'statement' | 'rows' {
    if (this.#awaitsRows) return 'rows'
    return this.#text ? 'statement' : 'empty'
  }

  clear(): void {
    this.#take(this.#text.length)
  }

  /** Gives the text that is now ready: whole statements and backslash commands. It may be empty. */
  add(line: string, standardStrings: boolean): string {
    this.#text += `${line}\n`
    if (this.#awaitsRows) return END_OF_COPY.test(line) ? this.#take(this.#text.length) : ''
    for (let at = 0; at < this.#text.length; ) {
      const token = readToken(this.#text, at, standardStrings)
      if (token.kind === 'space' || token.kind === 'command') {
        at = token.end
        continue
      }
      const { terminated, end, words } = scanStatement(this.#text.slice(at), standardStrings)
      if (!terminated) return this.#take(at) + this.#takeCommands(standardStrings)
      if (COPY_FROM_STDIN.test(words.map(({ text }) => text).join(' '))) {
        const before = this.#take(at)
        this.#awaitsRows = true
        return before
      }
      at += end
    }
    return this.#take(this.#text.length)
  }

  #take(length: number): string {
    const taken = this.#text.slice(0, length)
    this.#text = this.#text.slice(length)
    this.#awaitsRows = false
    return taken
  }

  /** As in psql, a command such as `\q` runs at once, even in the middle of a statement. */
  #takeCommands(standardStrings: boolean): string {
    const commands = scanStatement(this.#text, standardStrings).marks.filter(({ kind }) => kind === 'command')
    let taken = ''
    for (const { start, end } of commands.reverse()) {
      taken = `${this.#text.slice(start, end)}\n${taken}`
      this.#text = this.#text.slice(0, start) + this.#text.slice(end)
    }
    return taken
  }
}
