import type { Command } from 'commander'
import type { Terminal } from './terminal.ts'

export interface CommandContext {
  terminal: Terminal
  setStatus(status: number): void
}

/** Adds one command to the program. Its work is in `actions/`, and is imported only when it is called, to keep the rest quick. */
export type AddCommand = (program: Command, context: CommandContext) => void
