import { InvalidArgumentError } from 'commander'
import type { LintFlags } from '../actions/lint.ts'
import type { AddCommand } from '../command.ts'
import { formatOption } from '../report/format-option.ts'

export const addLint: AddCommand = (program, { terminal, setStatus }) => {
  program
    .command('lint')
    .summary('find syntax errors, likely mistakes and faults of style')
    .description('Finds syntax errors, likely mistakes and faults of style. It runs nothing.')
    .argument('[path...]', 'SQL files or folders, or - for standard input (default: piped input, or the migrations)')
    .addOption(formatOption())
    .option('--strict', 'fail on warnings too')
    .option('--fix', 'apply the fixes that leave the meaning as it is')
    .option('--rule <name=level>', 'set a rule to off, warning or error; may be repeated', collectRule)
    .addHelpText('after', '\nExit status: 0 fine, 1 the SQL has faults, 2 the call is wrong.')
    .action(async (paths: string[], flags: LintFlags) => {
      const { runLint } = await import('../actions/lint.ts')
      setStatus(await runLint(paths, flags, terminal))
    })
}

function collectRule(value: string, earlier: LintFlags['rule'] = []): LintFlags['rule'] {
  const [name, level, extra] = value.split('=')
  if (!name || !level || extra !== undefined) throw new InvalidArgumentError('Give it as in keyword-case=error.')
  return [...earlier, [name, level]]
}
