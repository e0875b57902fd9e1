import { InvalidArgumentError, Option } from 'commander'
import type { PruneFlags } from '../actions/prune.ts'
import type { AddCommand } from '../command.ts'
import { parseText } from '../flag-values.ts'

const DEFAULT_AGE = '7d'
const MS_PER_UNIT: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

export const addPrune: AddCommand = (program, { terminal, setStatus }) => {
  program
    .command('prune')
    .summary('drop what Mayfly has left on an existing server')
    .description("Drops the databases of dead processes, and old templates. A live run's and your own are left alone.")
    .option('--server <url>', 'the server; MAYFLY_SERVER_URL unless given', parseText)
    .addOption(
      new Option(
        '--older-than <age>',
        'drop templates unused for this long, such as 12h; 0 for all that are not in use',
      )
        .argParser(parseAge)
        .default(parseAge(DEFAULT_AGE), DEFAULT_AGE),
    )
    .option('--dry-run', 'list them, and drop nothing')
    .addHelpText('after', '\nExit status: 0 fine, 1 a database could not be dropped, 2 the call is wrong.')
    .action(async (flags: PruneFlags) => {
      const { runPrune } = await import('../actions/prune.ts')
      setStatus(await runPrune(flags, terminal))
    })
}

function parseAge(value: string): number {
  if (value === '0') return 0
  const [, count, unit] = /^(\d+)([smhd])$/.exec(value) ?? []
  if (unit) return Number(count) * MS_PER_UNIT[unit]
  throw new InvalidArgumentError('Give 0, or a whole number with s, m, h or d, such as 12h.')
}
