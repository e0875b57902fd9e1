import { Indent, KEYWORD_CASES } from '@mayfly/sql/options'
import { Option } from 'commander'
import type { FormatFlags } from '../actions/format.ts'
import type { AddCommand } from '../command.ts'
import { wholeNumber } from '../flag-values.ts'
import { formatOption } from '../report/format-option.ts'

export const addFormat: AddCommand = (program, { terminal, setStatus }) => {
  program
    .command('format')
    .summary('set the indentation and keyword case of SQL')
    .description('Sets indentation and keyword case, and prints the result. It never changes what a statement means.')
    .argument('[path...]', 'SQL files or folders, or - for standard input (default: piped input, or the migrations)')
    .addOption(new Option('--check', 'report the files that would change').conflicts('write'))
    .option('--write', 'change the files in place')
    .option('--indent <spaces>', 'spaces for each level, or "tab" (default: 2)', (value) =>
      value === 'tab' ? value : wholeNumber(1, Indent.most)(value),
    )
    .addOption(new Option('--keyword-case <case>', 'how to write keywords (default: upper)').choices(KEYWORD_CASES))
    .addOption(formatOption())
    .addHelpText('after', '\nExit status: 0 fine, 1 a syntax error or, with --check, a change; 2 the call is wrong.')
    .action(async (paths: string[], flags: FormatFlags) => {
      const { runFormat } = await import('../actions/format.ts')
      setStatus(await runFormat(paths, flags, terminal))
    })
}
