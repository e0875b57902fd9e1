import { namesIn, type OptionName } from '@mayfly/core/option-table'
import type { Limits } from '@mayfly/mcp/limits'
import type { ConfigFlags } from '../config/config-flags.ts'
import { millisecondsIn } from '../flag-values.ts'
import { namesBut, type PlainOptions } from '../option-flags.ts'

export interface McpFlags extends ConfigFlags, PlainOptions {
  project?: string
  /** A port; 0 for a free one. */
  http?: number
  /** In seconds. */
  timeout: number
  maxRows: number
}

export const MCP_OPTIONS: OptionName[] = namesBut(['name', ...namesIn('provider', 'outsiders')])

export function limitsOf({ timeout, maxRows }: McpFlags): Limits {
  return { timeoutMs: millisecondsIn(timeout), maxRows }
}
