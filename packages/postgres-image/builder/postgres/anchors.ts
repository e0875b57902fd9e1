/** Every function and variable that the build or the engine needs, each found from something that names it. */
import type { GuestFunction, GuestVariable } from '../../src/manifest.ts'
import type { LibcCollators, Release } from '../releases/release.ts'
import { addFunction, call, get, i32, storeWord, takingWords } from '../wasm/builders.ts'
import type { Func } from '../wasm/module.ts'
import { I32, Op } from '../wasm/opcodes.ts'
import { type Binary, calleesOf, only, variablesReadBy, withSignature } from './binary.ts'

type PatchedFunction =
  | 'postmaster_child_launch'
  | 'kill'
  | 'sbrk'
  | 'WaitEventSetWait'
  | 'InitSync'
  | 'ProcessSyncRequests'
  | 'mdunlinkfork'
  | 'wrapper_handler'
  | 'ProcKill'
  | 'AuxiliaryProcKill'

export interface Anchors {
  /** What the engine calls. */
  entries: Record<GuestFunction, Func>
  variables: Record<GuestVariable, number>
  patched: Record<PatchedFunction, Func> & LibcCollators
  maxStackDepthBytes: number
  MyBackendType: number
  enableFsync: number
}

export function findAnchors(binary: Binary, release: Release): Anchors {
  const raise = only('raise', binary.callersOf(binary.imported('__call_sighandler')))
  const MyBackendType = findBackendType(binary)
  const entries = findEntries(binary, release, raise, MyBackendType)
  const variables = findVariables(binary, release, entries)
  const handlers = binary.callersOf(raise).filter((func) => variablesReadBy(func).includes(variables.MyProcPid))
  const ProcessSyncRequests = binary.mentioning('cannot sync without a pendingOps table')
  return {
    entries,
    variables,
    patched: {
      postmaster_child_launch: findChildLaunch(binary, release),
      kill: only('kill', withSignature(binary.callersOf(raise), takingWords(2, I32))),
      sbrk: only('sbrk', binary.callersOf(binary.imported('emscripten_resize_heap'))),
      WaitEventSetWait: binary.mentioning('WaitEventSetWaitBlock'),
      InitSync: binary.mentioning('Pending Ops Table'),
      ProcessSyncRequests,
      mdunlinkfork: binary.mentioning('mdunlinkfork'),
      wrapper_handler: only('signal handler wrapper', handlers),
      ProcKill: binary.mentioning('ProcKill() called in child process'),
      AuxiliaryProcKill: binary.mentioning('AuxiliaryProcKill() called in child process'),
      ...release.findCollators(binary),
    },
    maxStackDepthBytes: variablesReadBy(binary.exported('check_stack_depth'))[1],
    MyBackendType,
    enableFsync: findEnableFsync(binary, ProcessSyncRequests, variables.errno),
  }
}

/** `StartChildProcess` calls it, and may have been copied into its own callers. */
function findChildLaunch(binary: Binary, { childLaunchArguments }: Release): Func {
  const [first, ...others] = binary.using(binary.string('could not fork "%s" process: %m')).map(calleesOf)
  const shared = first.filter((func) => others.every((callees) => callees.includes(func)))
  return only('postmaster_child_launch', withSignature(shared, takingWords(childLaunchArguments, I32)))
}

/** Beside `errno`, it is all that both of these functions read. */
function findEnableFsync(binary: Binary, ProcessSyncRequests: Func, errno: number): number {
  const read = calleesOf(binary.exported('fsync_fname')).flatMap(variablesReadBy)
  return only(
    'enableFsync',
    variablesReadBy(ProcessSyncRequests).filter((address) => address !== errno && read.includes(address)),
  )
}

/** `InitStandaloneProcess` sets it first. */
function findBackendType(binary: Binary): number {
  const { body } = binary.mentioning('InitStandaloneProcess').code
  return body[body.findIndex(({ op }) => op === Op.i32Store) - 2].value
}

function findEntries(binary: Binary, release: Release, raise: Func, MyBackendType: number): Anchors['entries'] {
  const InitStandaloneProcess = binary.mentioning('InitStandaloneProcess')
  const startsRecovery = binary.callersOf(binary.mentioning('StartupXLOG'))
  const StartupProcessMain = only('StartupProcessMain', withSignature(startsRecovery, takingWords(2)))
  const [AuxiliaryProcessMainCommon] = calleesOf(StartupProcessMain)
  const checkpoints = binary.callersOf(binary.mentioning('CreateCheckPoint'))
  return {
    constructors: binary.exported('__wasm_call_ctors'),
    main: binary.exported('__main_argc_argv'),
    raise,
    initChild: addInitChild(binary, InitStandaloneProcess, MyBackendType),
    InitProcessGlobals: calleesOf(InitStandaloneProcess)[0],
    BackendMain: binary.mentioning('BackendInitialize'),
    StartupProcessMain,
    AuxiliaryProcessMainCommon,
    RequestCheckpoint: only('RequestCheckpoint', withSignature(checkpoints, takingWords(1))),
    ProcessInterrupts: binary.exported('ProcessInterrupts'),
    ProcessConfigFile: binary.exported('ProcessConfigFile'),
    pgstat_bestart: addStatusStart(binary, release, AuxiliaryProcessMainCommon),
    proc_exit: binary.mentioning('proc_exit() called in child process'),
    errstart: binary.exported('errstart'),
    errcode: binary.exported('errcode'),
    errmsg_internal: binary.exported('errmsg_internal'),
    errfinish: binary.exported('errfinish'),
    busiest: binary.mentioning('hash_search_with_hash_value'),
  }
}

function addInitChild(binary: Binary, InitStandaloneProcess: Func, MyBackendType: number): Func {
  const setType = storeWord(MyBackendType, [get(0)])
  return addFunction(binary.module, takingWords(1), [i32(0), call(InitStandaloneProcess), ...setType])
}

/** An auxiliary process takes those steps last, before it registers what to do at exit. */
function addStatusStart(binary: Binary, { statusSteps }: Release, AuxiliaryProcessMainCommon: Func): Func {
  const callees = calleesOf(AuxiliaryProcessMainCommon)
  const end = callees.lastIndexOf(binary.exported('before_shmem_exit'))
  return addFunction(binary.module, takingWords(0), callees.slice(end - statusSteps, end).map(call))
}

function findVariables(binary: Binary, release: Release, entries: Anchors['entries']): Anchors['variables'] {
  const firstReadBy = (func: Func): number => variablesReadBy(func)[0]
  return {
    errno: only('address of errno', binary.exported('__errno_location').code.body).value,
    // Where it is not exported, testing it is InitProcess's first step after two sanity checks.
    IsUnderPostmaster: binary.findVariable('IsUnderPostmaster') ?? variablesReadBy(binary.mentioning('InitProcess'))[2],
    MyPMChildSlot: release.findChildSlot(binary),
    MyProcPid: binary.variable('MyProcPid'),
    InterruptHoldoffCount: variablesReadBy(binary.exported('LWLockAcquire'))[1],
    CritSectionCount: binary.variable('CritSectionCount'),
    MyClientSocket: firstReadBy(entries.BackendMain),
    send_ready_for_query: firstReadBy(binary.exported('PostgresSendReadyForQueryIfNecessary')),
    before_shmem_exit_index: firstReadBy(binary.exported('before_shmem_exit')),
    on_shmem_exit_index: firstReadBy(binary.exported('on_shmem_exit')),
    on_proc_exit_index: firstReadBy(binary.mentioning('proc_exit(%d): %d callbacks to make')),
  }
}
