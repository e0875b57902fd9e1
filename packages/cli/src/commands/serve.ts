import { OPTION_NAMES } from '@mayfly/core/option-table'
import { type Command, Option } from 'commander'
import type { ServeFlags } from '../actions/serve.ts'
import type { AddCommand } from '../command.ts'
import { withFaultFlags } from '../database-flags.ts'
import { parseSeconds, parseText, wholeNumber } from '../flag-values.ts'
import { withOptionFlags } from '../option-flags.ts'
import { withAccessFlags } from '../serve/access-flags.ts'

const Databases = { default: 100, most: 1_000_000 } as const
const FOR_FORKS = ['ttl', 'maxDatabases']
const SYNC_MODES = ['always', 'second', 'never']

export const addServe: AddCommand = (program, { terminal }) => {
  withAccessFlags(withFaultFlags(withOptionFlags(program.command('serve'), OPTION_NAMES)))
    .summary('serve a fresh database for every new name, or be one ordinary server')
    .description(
      'Listens on loopback, or on --host, and prints its URL. Without --single, every new database name is a fresh fork of the template.',
    )
    .addHelpText('after', '\nWithout --password, MAYFLY_PASSWORD gives the password.')
    .option('--ttl <seconds>', 'discard a database after this long with no connection; 0 for never', parseSeconds, 0)
    .option(
      '--max-databases <number>',
      'beyond this many, discard the least recently used that has no connection',
      wholeNumber(1, Databases.most),
      Databases.default,
    )
    .addOption(new Option('--single', 'be one ordinary server, on which names are real databases').conflicts(FOR_FORKS))
    .addOption(
      new Option('--data <folder>', 'as --single, but kept in this folder across restarts')
        .argParser(parseText)
        .conflicts(FOR_FORKS),
    )
    .addOption(
      new Option(
        '--sync <when>',
        'with --data, when commits are made to survive a power cut (default: always)',
      ).choices(SYNC_MODES),
    )
    .action(async (flags: ServeFlags, command: Command) => {
      if (flags.sync && !flags.data) command.error('--sync needs --data, as nothing else is written to disk')
      const { runServe } = await import('../actions/serve.ts')
      await runServe(flags, terminal)
    })
}
