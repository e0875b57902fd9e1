import { Option } from 'commander'
import type { ShellFlags } from '../actions/shell.ts'
import type { AddCommand } from '../command.ts'
import { collect } from '../flag-values.ts'
import { IN_PROCESS_OPTIONS, withOptionFlags } from '../option-flags.ts'
import { RESULT_FORMATS } from '../shell/print/formats.ts'

export const addShell: AddCommand = (program, { terminal, setStatus }) => {
  withOptionFlags(program.command('shell'), IN_PROCESS_OPTIONS)
    .summary('run SQL from a file, standard input or a prompt (the default)')
    .description('Runs SQL on a fresh database: from files, from standard input, or at a prompt.')
    .option('-f, --file <path>', 'run this script and exit; may be repeated', collect)
    .addOption(new Option('--format <format>', 'how to print rows').choices(RESULT_FORMATS).default('table'))
    .addHelpText('after', '\nExit status: 0 fine, 1 the script stopped at an error, 2 the call is wrong.')
    .action(async (flags: ShellFlags) => {
      const { runShell } = await import('../actions/shell.ts')
      setStatus(await runShell(flags, terminal))
    })
}
