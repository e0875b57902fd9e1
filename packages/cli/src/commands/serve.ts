import { Option } from 'commander'
import type { ServeFlags } from '../actions/serve.ts'
import type { AddCommand } from '../command.ts'
import { withDatabaseFlags, withFaultFlags } from '../database-flags.ts'
import { parseSeconds, parseText, wholeNumber } from '../flag-values.ts'

const MAX_PORT = 65_535
const Databases = { default: 100, most: 1_000_000 } as const

export const addServe: AddCommand = (program, { terminal }) => {
  withFaultFlags(withDatabaseFlags(program.command('serve')))
    .summary('serve a fresh database for every new name')
    .description('Listens on loopback and prints its URL. Every new database name is a fresh fork of the template.')
    .option('--port <number>', 'the port; 0 for any free one', wholeNumber(0, MAX_PORT), 0)
    .addOption(
      new Option('--password <text>', 'the password; random unless given').env('MAYFLY_PASSWORD').argParser(parseText),
    )
    .option('--ttl <seconds>', 'discard a database after this long with no connection; 0 for never', parseSeconds, 0)
    .option(
      '--max-databases <number>',
      'beyond this many, discard the least recently used that has no connection',
      wholeNumber(1, Databases.most),
      Databases.default,
    )
    .action(async (flags: ServeFlags) => {
      const { runServe } = await import('../actions/serve.ts')
      await runServe(flags, terminal)
    })
}
