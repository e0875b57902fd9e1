import type { Machine } from '../machine.ts'
import type { Process } from '../process.ts'
import type { SystemCalls } from './conventions.ts'
import { fileCalls } from './files.ts'
import { ioCalls } from './io.ts'
import { libraryCalls } from './libraries.ts'
import { localeCalls } from './locales.ts'
import { memoryCalls } from './memory.ts'
import { networkCalls } from './network.ts'
import { processCalls } from './processes.ts'
import { timeCalls } from './time.ts'

export { missingFunction } from './libraries.ts'

const SUBJECTS = [fileCalls, ioCalls, networkCalls, memoryCalls, processCalls, timeCalls, libraryCalls, localeCalls]

/** Everything that the binary imports. Linux calls that a database has no use for, such as `connect`, give ENOSYS. */
export function createSystemCalls(
  machine: Machine<Process>,
  imports: WebAssembly.ModuleImportDescriptor[],
): SystemCalls {
  const calls: SystemCalls = Object.assign({}, ...SUBJECTS.map((subject) => subject(machine)))
  for (const { name } of imports)
    if (name.startsWith('__syscall_')) calls[name] ??= () => -machine.manifest.abi.Errno.ENOSYS
  return calls
}
