/**
 * The host's part as postmaster. The real one runs until it first launches a child. Its memory at that moment is what
 * every process starts from, as after `fork()`; these functions do what would follow in the child.
 */
import { Address, GuestPath } from '@mayfly/postgres-image'
import type { Machine } from './machine.ts'
import { PageTable } from './memory/page-table.ts'
import { Region } from './memory/region.ts'
import type { Process } from './process.ts'

/** What `getpid()` gave while the postmaster ran. */
export const POSTMASTER_PID = 42

const BackendType = { backend: 1, checkpointer: 11, startup: 13 } as const
export const Checkpoint = { shutdown: 1, walIsLong: 128 } as const
/** `struct ClientSocket`. */
const ClientSocket = { descriptor: 0, family: 4, addressLength: 132, size: 136 } as const
const BACKEND_STARTUP_DATA_SIZE = 24
const AF_UNIX = 1
const ADDRESS_FAMILY_SIZE = 2
const PGC_SIGHUP = 2
const POINTER_SIZE = 4
/** Children mark this slot as in use, for a postmaster that never looks. */
const CHILD_SLOT = 1

export function initialStatics({ image, manifest }: Machine): Region {
  return new Region(Address.statics, PageTable.over(image.read(manifest.statics)))
}

export function preparePostmaster(machine: Machine): void {
  const strings = [GuestPath.program, '-D', GuestPath.data].map((argument) => machine.stringOnStack(argument))
  const vector = machine.allocateOnStack((strings.length + 1) * POINTER_SIZE)
  for (const [index, string] of strings.entries()) machine.memory.setInt(vector + index * POINTER_SIZE, string)
  machine.pushCall('main', strings.length, vector)
  machine.pushCall('constructors')
}

export function prepareBackend(machine: Machine, process: Process): void {
  const { memory, manifest } = machine
  const socket = machine.allocateOnStack(ClientSocket.size)
  memory.setInt(socket + ClientSocket.descriptor, process.descriptors.add({ kind: 'client' }))
  memory.setShort(socket + ClientSocket.family, AF_UNIX)
  memory.setInt(socket + ClientSocket.addressLength, ADDRESS_FAMILY_SIZE)
  memory.setInt(manifest.variables.MyClientSocket, socket)
  // PGlite moved this local of PostgresMain to a static, and lost its initial value.
  memory.setByte(manifest.variables.send_ready_for_query, 1)
  // All zeros: accept the connection.
  machine.pushCall('BackendMain', machine.allocateOnStack(BACKEND_STARTUP_DATA_SIZE), BACKEND_STARTUP_DATA_SIZE)
  becomeChild(machine, process, BackendType.backend)
}

export function prepareStartupProcess(machine: Machine, process: Process): void {
  machine.pushCall('StartupProcessMain', 0, 0)
  becomeChild(machine, process, BackendType.startup)
}

/** A process that makes one checkpoint and exits. */
export function prepareCheckpoint(machine: Machine, process: Process, flags: number): void {
  machine.pushCall('proc_exit', 0)
  machine.pushCall('RequestCheckpoint', flags)
  machine.pushCall('AuxiliaryProcessMainCommon')
  becomeChild(machine, process, BackendType.checkpointer)
}

/** Makes a parked backend look newly started: a fresh start time and random seed, and no last query. */
export function prepareRenewal(machine: Machine): void {
  machine.pushCall('pgstat_bestart_final')
  machine.pushCall('pgstat_bestart_initial')
  machine.pushCall('InitProcessGlobals')
}

/** Rereads the configuration files in the postmaster, so that later children start with what they say. */
export function prepareReload(machine: Machine): void {
  machine.pushCall('ProcessConfigFile', PGC_SIGHUP)
}

/** `InitPostmasterChild` went with `fork()`. `InitStandaloneProcess` does the same but for these variables. */
function becomeChild(machine: Machine, process: Process, type: number): void {
  const {
    memory,
    manifest: { variables },
  } = machine
  memory.setByte(variables.IsUnderPostmaster, 1)
  memory.setInt(variables.MyProcPid, process.pid)
  memory.setInt(variables.MyPMChildSlot, CHILD_SLOT)
  memory.setInt(variables.before_shmem_exit_index, 0)
  memory.setInt(variables.on_shmem_exit_index, 0)
  memory.setInt(variables.on_proc_exit_index, 0)
  machine.pushCall('initChild', type)
}
