import type { InitFlags } from '../actions/init.ts'
import type { AddCommand } from '../command.ts'
import { CONFIG_NAME } from '../config/config-flags.ts'
import { DEFAULT_TIMEOUT_SECONDS, parseSeconds } from '../flag-values.ts'
import { CHOSEN_OPTIONS } from '../init/choices.ts'
import { withOptionFlags } from '../option-flags.ts'

export const addInit: AddCommand = (program, { terminal, setStatus }) => {
  withOptionFlags(program.command('init'), CHOSEN_OPTIONS)
    .summary('set a project up')
    .description(
      `Finds a project's migrations and what they need, tries them, writes ${CONFIG_NAME} and prints the runner's lines. It overwrites nothing, and runs none of the project's code.`,
    )
    .argument('[path...]', 'the migrations, in order, or a folder to search (default: the working directory)')
    .option('--dry-run', 'write nothing')
    .option('--timeout <seconds>', 'limit for one statement; 0 for none', parseSeconds, DEFAULT_TIMEOUT_SECONDS)
    .addHelpText(
      'after',
      '\nExit status: 0 fine, 1 the migrations do not load, 2 it needs a path, or the call is wrong.',
    )
    .action(async (paths: string[], flags: InitFlags) => {
      const { runInit } = await import('../actions/init.ts')
      setStatus(await runInit(paths, flags, terminal))
    })
}
