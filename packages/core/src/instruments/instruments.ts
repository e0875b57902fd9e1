import type { Statement } from '../session/statement.ts'
import { History, type HistoryEntry } from './history.ts'

/**
 * What a `TestDb` asks of its instruments. Arguments and results are plain data, as the instruments may be in another
 * thread. Only the commands whose names start with `await` give promises.
 */
export interface InstrumentCommands {
  history(): HistoryEntry[]
  awaitReport(count: number): Promise<{ statements: HistoryEntry[]; total: number }>
}

/** One database's instruments. Every session on it reports here. */
export class Instruments implements InstrumentCommands {
  #history = new History()

  history(): HistoryEntry[] {
    return this.#history.last()
  }

  async awaitReport(count: number): Promise<{ statements: HistoryEntry[]; total: number }> {
    return { statements: this.#history.last(count), total: this.#history.total }
  }

  ended(statement: Statement): void {
    this.#history.add(statement)
  }

  reset(): void {
    this.#history = new History()
  }
}
