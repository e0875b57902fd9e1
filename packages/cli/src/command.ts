import type { Command } from 'commander'
import type { Terminal } from './terminal.ts'

export interface CommandContext {
  terminal: Terminal
  setStatus(status: number): void
}

/** Adds one command to the program. Its action imports the body, so that `--help` and other commands do not load it. */
export type AddCommand = (program: Command, context: CommandContext) => void
