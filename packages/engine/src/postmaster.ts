/**
 * The engine's part as postmaster. The real one runs until it first launches a child. Its memory at that moment is what
 * every process starts from, as after `fork()`; these functions do what would follow in the child.
 */
import type { Abi } from '@mayfly/postgres-image'
import { Address, GuestPath } from '@mayfly/postgres-image'
import type { Machine } from './machine.ts'
import { PageTable } from './memory/page-table.ts'
import { Region } from './memory/region.ts'
import type { Process } from './process.ts'

/** Children mark this slot as in use, for a postmaster that never looks. */
const CHILD_SLOT = 1

export function initialStatics({ image, manifest }: Machine): Region {
  return new Region(Address.statics, PageTable.over(image.read(manifest.statics)))
}

export function preparePostmaster(machine: Machine, flags: string[]): void {
  const { pointerSize } = machine.manifest.abi
  const strings = [GuestPath.program, '-D', GuestPath.data, ...flags].map((argument) => machine.stringOnStack(argument))
  const vector = machine.allocateOnStack((strings.length + 1) * pointerSize)
  for (const [index, string] of strings.entries()) machine.memory.setInt(vector + index * pointerSize, string)
  machine.pushCall('main', strings.length, vector)
  machine.pushCall('constructors')
}

export function prepareBackend(machine: Machine, process: Process): void {
  const { ClientSocket, Network, BackendStartupData } = machine.manifest.abi
  const { memory, manifest } = machine
  const socket = machine.allocateOnStack(ClientSocket.size)
  memory.setInt(socket + ClientSocket.descriptor, process.descriptors.add({ kind: 'client' }))
  memory.setShort(socket + ClientSocket.family, Network.unixFamily)
  memory.setInt(socket + ClientSocket.addressLength, Network.familySize)
  memory.setInt(manifest.variables.MyClientSocket, socket)
  // PGlite moved this local of PostgresMain to a static, and lost its initial value.
  memory.setByte(manifest.variables.send_ready_for_query, 1)
  // All zeros: accept the connection.
  machine.pushCall('BackendMain', machine.allocateOnStack(BackendStartupData.size), BackendStartupData.size)
  becomeChild(machine, process, 'backend')
}

export function prepareStartupProcess(machine: Machine, process: Process): void {
  machine.pushCall('StartupProcessMain', 0, 0)
  becomeChild(machine, process, 'startup')
}

export type CheckpointReason = keyof Abi['Checkpoint']

/** A process that makes one checkpoint and exits. */
export function prepareCheckpoint(machine: Machine, process: Process, reason: CheckpointReason): void {
  machine.pushCall('proc_exit', 0)
  machine.pushCall('RequestCheckpoint', machine.manifest.abi.Checkpoint[reason])
  machine.pushCall('AuxiliaryProcessMainCommon')
  becomeChild(machine, process, 'checkpointer')
}

/** Makes a parked backend look newly started: a fresh start time and random seed, and no last query. */
export function prepareRenewal(machine: Machine): void {
  machine.pushCall('pgstat_bestart')
  machine.pushCall('InitProcessGlobals')
}

/** Rereads the configuration files in the postmaster, so that later children start with what they say. */
export function prepareReload(machine: Machine): void {
  machine.pushCall('ProcessConfigFile', machine.manifest.abi.GucContext.sighup)
}

/** `InitPostmasterChild` went with `fork()`. `InitStandaloneProcess` does the same but for these variables. */
function becomeChild(machine: Machine, process: Process, type: keyof Abi['BackendType']): void {
  const {
    memory,
    manifest: { abi, variables },
  } = machine
  memory.setByte(variables.IsUnderPostmaster, 1)
  memory.setInt(variables.MyProcPid, process.pid)
  memory.setInt(variables.MyPMChildSlot, CHILD_SLOT)
  memory.setInt(variables.before_shmem_exit_index, 0)
  memory.setInt(variables.on_shmem_exit_index, 0)
  memory.setInt(variables.on_proc_exit_index, 0)
  machine.pushCall('initChild', abi.BackendType[type])
}
