import { once } from 'node:events'
import { constants } from 'node:os'
import { MayflyError } from '@mayfly/base'
import spawn from 'cross-spawn'
import type { DatabaseFlags } from '../database-flags.ts'
import { databaseSource, optionsFrom } from '../database-source.ts'
import { exitSoon, type Terminal, trapSignals } from '../terminal.ts'

/** Node keeps SIGUSR1 for its debugger. */
const PASSED_ON: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2']
/** A shell reports death by a signal as this plus the signal's number. */
const SIGNALLED = 128

export async function runCommand(
  command: string,
  args: string[],
  flags: DatabaseFlags,
  terminal: Terminal,
): Promise<number> {
  const options = optionsFrom(flags)
  const open = await databaseSource(options, flags)
  const db = await open(options.name)
  try {
    return await supervise(command, args, db.point({ ...process.env }), terminal)
  } finally {
    await db.close().finally(() => exitSoon(terminal))
  }
}

/** Outlives every signal that it passes on, since the command may need its database to shut down. */
async function supervise(command: string, args: string[], env: NodeJS.ProcessEnv, terminal: Terminal): Promise<number> {
  let child: ReturnType<typeof spawn> | undefined
  const release = trapSignals(terminal, PASSED_ON, (signal) => child?.kill(signal))
  try {
    child = spawn(command, args, { env, stdio: 'inherit' })
    const [status, signal] = await once(child, 'exit')
    return status ?? SIGNALLED + constants.signals[signal as NodeJS.Signals]
  } catch (cause) {
    throw new MayflyError('MAYFLY_COMMAND_FAILED', whyNotStarted(command, cause as NodeJS.ErrnoException), { cause })
  } finally {
    release()
  }
}

function whyNotStarted(command: string, { code }: NodeJS.ErrnoException): string {
  if (code !== 'ENOENT') return `Cannot start "${command}" (${code}). Check that it is an executable file.`
  const remedy = /[\s=]/.test(command)
    ? 'No shell reads it: give its words separately, or use sh -c.'
    : 'Install it, or give its path.'
  return `Found no command "${command}". ${remedy}`
}
