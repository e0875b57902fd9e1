import type { Command } from 'commander'
import type { ConfigFlags } from './config/config-flags.ts'
import { parseFraction, parseMillisecondRange } from './flag-values.ts'
import type { PlainOptions } from './option-flags.ts'

/** What `run`, `serve` and `shell` are told about their databases. */
export interface DatabaseFlags extends ConfigFlags, PlainOptions {
  delay?: [least: number, most: number]
  failRate?: number
}

/** For trying an application against a database that misbehaves. */
export function withFaultFlags(command: Command): Command {
  return command
    .option(
      '--delay <ms>',
      'milliseconds, or a range such as 10-200, by which each statement is held back',
      parseMillisecondRange,
    )
    .option('--fail-rate <fraction>', 'the share of statements, from 0 to 1, that fail with 40001', parseFraction)
}
