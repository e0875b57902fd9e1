import type { Command } from 'commander'
import { collect } from './flag-values.ts'

/** What `run`, `serve` and `shell` are told about their databases. */
export interface DatabaseFlags {
  migrations?: string[]
  seed?: string[]
}

export function withDatabaseFlags(command: Command): Command {
  return command
    .option('--migrations <path>', 'a SQL file or a migration folder to apply first; may be repeated', collect)
    .option('--seed <path>', 'SQL or CSV files to load after the migrations; may be repeated', collect)
}
