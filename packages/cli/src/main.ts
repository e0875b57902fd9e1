import { Command, CommanderError } from 'commander'
import manifest from '../../../package.json' with { type: 'json' }
import type { AddCommand } from './command.ts'
import { addCheck } from './commands/check.ts'
import { ExitStatus } from './exit-status.ts'
import { printable, type Terminal } from './terminal.ts'

const COMMANDS: AddCommand[] = [addCheck]

/** Runs `mayfly` with these arguments, and gives its exit status. */
export async function main(args: string[], terminal: Terminal): Promise<number> {
  let status: number = ExitStatus.fine
  const program = new Command('mayfly')
    .description('A real PostgreSQL in memory, thrown away afterwards.')
    .version(manifest.version)
    .exitOverride()
    // Commander's own complaints run to several lines.
    .configureOutput({ writeOut: (text) => terminal.stdout.write(text), writeErr: () => {} })
  for (const add of COMMANDS) add(program, { terminal, setStatus: (value) => (status = value) })

  try {
    await program.parseAsync(args, { from: 'user' })
    return status
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return ExitStatus.fine
    terminal.stderr.write(`mayfly: ${printable(complaintOf(error, program).replaceAll('\n', ' '))}\n`)
    return ExitStatus.wrongCall
  }
}

function complaintOf(error: unknown, program: Command): string {
  // By name, because core is bundled apart, with its own copy of the class.
  if (error instanceof Error && error.name === 'MayflyError') return error.message
  if (!(error instanceof CommanderError)) throw error
  const names = program.commands.map((command) => command.name())
  const called = names.find((name) => name === program.args[0])
  const problem = error.code === 'commander.help' ? `give a command: ${names.join(', ')}` : error.message
  const sentence = problem.replace(/^error: /, '').replace(/(?<![.?]|\?\))$/, '.')
  return `${sentence} See "mayfly ${called ? `${called} ` : ''}--help".`
}
