import { appendFileSync, readFileSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

export const HISTORY_SIZE = 1000
/** What is typed may hold passwords. */
const OWNER_ONLY = { mode: 0o600 }

/** The lines typed in earlier sessions. The prompt works without them, so a file that cannot be used is no error. */
export class HistoryFile {
  readonly #path = process.env.MAYFLY_HISTORY ?? join(homedir(), '.mayfly_history')

  /** Newest first, as readline wants them. */
  read(): string[] {
    let lines: string[] = []
    try {
      lines = readFileSync(this.#path, 'utf8').split('\n').filter(Boolean)
      if (lines.length > HISTORY_SIZE) writeFileSync(this.#path, `${lines.slice(-HISTORY_SIZE).join('\n')}\n`)
    } catch {}
    return lines.slice(-HISTORY_SIZE).reverse()
  }

  /** Line by line, so that prompts which are open together keep each other's. */
  add(line: string): void {
    try {
      if (line.trim()) appendFileSync(this.#path, `${line}\n`, OWNER_ONLY)
    } catch {}
  }
}
