import type { Command } from 'commander'
import type { ConfigFlags } from './config/config-flags.ts'
import { collect, parseFraction, parseMillisecondRange, parseSize } from './flag-values.ts'

/** What `run`, `serve` and `shell` are told about their databases. */
export interface DatabaseFlags extends ConfigFlags {
  migrations?: string[]
  seed?: string[]
  maxSize?: number
  delay?: [least: number, most: number]
  failRate?: number
}

export function withDatabaseFlags(command: Command): Command {
  return command
    .option('--migrations <path>', 'a SQL file or a migration folder to apply first; may be repeated', collect)
    .option('--seed <path>', 'SQL or CSV files to load after the migrations; may be repeated', collect)
}

/** For trying an application against a database that misbehaves. */
export function withFaultFlags(command: Command): Command {
  return command
    .option(
      '--max-size <size>',
      'how much each database may grow before writes fail with 53100, such as 50MB',
      parseSize,
    )
    .option(
      '--delay <ms>',
      'milliseconds, or a range such as 10-200, by which each statement is held back',
      parseMillisecondRange,
    )
    .option('--fail-rate <fraction>', 'the share of statements, from 0 to 1, that fail with 40001', parseFraction)
}
