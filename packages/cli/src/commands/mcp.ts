import { DEFAULT_TIMEOUT_SECONDS, Rows } from '@mayfly/mcp/limits'
import { InvalidArgumentError, Option } from 'commander'
import type { AddCommand } from '../command.ts'
import { parseSeconds, parseText, wholeNumber } from '../flag-values.ts'
import { MCP_OPTIONS, type McpFlags } from '../mcp/flags.ts'
import { withOptionFlags } from '../option-flags.ts'

const MAX_PORT = 65_535

export const addMcp: AddCommand = (program, { terminal }) => {
  withOptionFlags(program.command('mcp'), MCP_OPTIONS)
    .summary('serve a coding assistant by the Model Context Protocol')
    .description("SQL tools and a scratch PostgreSQL with the project's schema, on standard input and output.")
    .option('--project <folder>', 'work as if started here, and read no file outside it (default: .)', parseText)
    .addOption(
      new Option('--http [port]', 'listen on loopback instead, for a bearer token')
        .preset('0')
        .argParser(wholeNumber(0, MAX_PORT)),
    )
    .option('--timeout <seconds>', 'limit for one call', parseLimit, DEFAULT_TIMEOUT_SECONDS)
    .option('--max-rows <number>', 'rows returned of one statement', wholeNumber(1, Rows.most), Rows.default)
    .addHelpText('after', '\nWith --http, MAYFLY_MCP_TOKEN gives the token; without it, one is made and printed.')
    .action(async (flags: McpFlags) => {
      const { runMcp } = await import('../actions/mcp.ts')
      await runMcp(flags, terminal)
    })
}

function parseLimit(value: string): number {
  if (Number(value) === 0) throw new InvalidArgumentError('There is always a limit. Give a number above 0.')
  return parseSeconds(value)
}
