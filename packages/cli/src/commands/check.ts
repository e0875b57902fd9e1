import type { CheckFlags } from '../actions/check.ts'
import type { AddCommand } from '../command.ts'
import { collect, DEFAULT_TIMEOUT_SECONDS, parseSeconds } from '../flag-values.ts'
import { SERVER_OPTIONS, withOptionFlags } from '../option-flags.ts'
import { formatOption } from '../report/format-option.ts'

export const addCheck: AddCommand = (program, { terminal, setStatus }) => {
  withOptionFlags(program.command('check'), SERVER_OPTIONS)
    .summary('validate schemas and migrations by running them')
    .description('Runs schemas and migrations in memory, and reports what fails and what would hurt a live database.')
    .argument('[path...]', 'SQL files, migration folders or CSV seeds, applied in order (default: the migrations)')
    .addOption(formatOption())
    .option('--strict', 'fail on warnings too')
    .option('--since <name>', 'warn only about the migrations after this one')
    .option('--changed-since <ref>', 'warn only about the migrations that differ from this git commit')
    .option('--down', 'check that each down part restores the schema')
    .option('--against <path>', 'report drift from this committed schema')
    .option('--queries <path>', 'prepare the queries in this file or folder; may be repeated', collect)
    .option('--timeout <seconds>', 'limit for one statement; 0 for none', parseSeconds, DEFAULT_TIMEOUT_SECONDS)
    .addHelpText('after', '\nExit status: 0 fine, 1 the SQL has faults, 2 the call is wrong.')
    .action(async (paths: string[], flags: CheckFlags) => {
      const { runCheck } = await import('../actions/check.ts')
      setStatus(await runCheck(paths, flags, terminal))
    })
}
