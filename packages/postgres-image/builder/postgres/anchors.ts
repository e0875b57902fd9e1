/** Every function and variable that the build or the engine needs, each found from something that names it. */
import type { GuestFunction, GuestVariable } from '../../src/manifest.ts'
import { addFunction, call, get, i32, storeWord, takingWords } from '../wasm/builders.ts'
import { eachSequence, type Func } from '../wasm/module.ts'
import { I32, Op } from '../wasm/opcodes.ts'
import { type Binary, calleesOf, only, POINTER_SIZE, variablesReadBy, withSignature } from './binary.ts'

/** Where `struct pg_locale_struct` points at its `collate_methods`. */
const LOCALE_COLLATE_OFFSET = 4

type PatchedFunction =
  | 'postmaster_child_launch'
  | 'kill'
  | 'sbrk'
  | 'WaitEventSetWait'
  | 'InitSync'
  | 'mdunlinkfork'
  | 'wrapper_handler'
  | 'ProcKill'
  | 'AuxiliaryProcKill'
  | 'strncoll_libc'
  | 'strcoll_libc'
  | 'pg_ucol_open'
  | 'parse_extension_control_file'

export interface Anchors {
  /** What the engine calls. */
  entries: Record<GuestFunction, Func>
  variables: Record<GuestVariable, number>
  patched: Record<PatchedFunction, Func>
  maxStackDepthBytes: number
}

export function findAnchors(binary: Binary): Anchors {
  const raise = only('raise', binary.callersOf(binary.imported('__call_sighandler')))
  const entries = findEntries(binary, raise)
  const startsChild = binary.mentioning('could not fork "%s" process: %m')
  const [strncoll_libc, strcoll_libc] = findLibcCollateMethods(binary)
  return {
    entries,
    variables: findVariables(binary, entries),
    patched: {
      postmaster_child_launch: only(
        'postmaster_child_launch',
        withSignature(calleesOf(startsChild), takingWords(5, I32)),
      ),
      kill: only('kill', withSignature(binary.callersOf(raise), takingWords(2, I32))),
      sbrk: only('sbrk', binary.callersOf(binary.imported('emscripten_resize_heap'))),
      WaitEventSetWait: binary.mentioning('WaitEventSetWaitBlock'),
      InitSync: binary.mentioning('Pending Ops Table'),
      mdunlinkfork: binary.mentioning('mdunlinkfork'),
      wrapper_handler: only('signal handler wrapper', withSignature(binary.callersOf(raise), takingWords(3))),
      ProcKill: binary.mentioning('ProcKill() called in child process'),
      AuxiliaryProcKill: binary.mentioning('AuxiliaryProcKill() called in child process'),
      strncoll_libc,
      strcoll_libc,
      pg_ucol_open: binary.mentioning('pg_ucol_open'),
      parse_extension_control_file: binary.mentioning('extension "%s" is not available'),
    },
    maxStackDepthBytes: variablesReadBy(binary.exported('check_stack_depth'))[1],
  }
}

function findEntries(binary: Binary, raise: Func): Anchors['entries'] {
  const InitStandaloneProcess = binary.mentioning('InitStandaloneProcess')
  const startsRecovery = binary.callersOf(binary.mentioning('StartupXLOG'))
  const StartupProcessMain = only('StartupProcessMain', withSignature(startsRecovery, takingWords(2)))
  const checkpoints = binary.callersOf(binary.mentioning('CreateCheckPoint'))
  return {
    constructors: binary.exported('__wasm_call_ctors'),
    main: binary.exported('__main_argc_argv'),
    raise,
    initChild: addInitChild(binary, InitStandaloneProcess),
    InitProcessGlobals: calleesOf(InitStandaloneProcess)[0],
    BackendMain: binary.mentioning('BackendInitialize'),
    StartupProcessMain,
    AuxiliaryProcessMainCommon: calleesOf(StartupProcessMain)[0],
    RequestCheckpoint: only('RequestCheckpoint', withSignature(checkpoints, takingWords(1))),
    ProcessConfigFile: binary.exported('ProcessConfigFile'),
    pgstat_bestart_initial: binary.exported('pgstat_bestart_initial'),
    pgstat_bestart_final: binary.exported('pgstat_bestart_final'),
    proc_exit: binary.mentioning('proc_exit() called in child process'),
    errstart: binary.exported('errstart'),
    errcode: binary.exported('errcode'),
    errmsg_internal: binary.exported('errmsg_internal'),
    errfinish: binary.exported('errfinish'),
  }
}

function addInitChild(binary: Binary, InitStandaloneProcess: Func): Func {
  const setType = storeWord(binary.variable('MyBackendType'), [get(0)])
  return addFunction(binary.module, takingWords(1), [i32(0), call(InitStandaloneProcess), ...setType])
}

function findVariables(binary: Binary, entries: Anchors['entries']): Anchors['variables'] {
  const [RegisterPostmasterChildActive] = calleesOf(binary.mentioning('InitProcess'))
  const firstReadBy = (func: Func): number => variablesReadBy(func)[0]
  return {
    errno: only('address of errno', binary.exported('__errno_location').code.body).value,
    // `if (IsUnderPostmaster) RegisterPostmasterChildActive()` is InitProcess's first step after two sanity checks.
    IsUnderPostmaster: variablesReadBy(binary.mentioning('InitProcess'))[2],
    MyPMChildSlot: variablesReadBy(RegisterPostmasterChildActive)[1],
    MyProcPid: binary.variable('MyProcPid'),
    InterruptHoldoffCount: binary.variable('InterruptHoldoffCount'),
    MyClientSocket: firstReadBy(entries.BackendMain),
    send_ready_for_query: firstReadBy(binary.exported('PostgresSendReadyForQueryIfNecessary')),
    before_shmem_exit_index: firstReadBy(binary.exported('before_shmem_exit')),
    on_shmem_exit_index: firstReadBy(binary.exported('on_shmem_exit')),
    on_proc_exit_index: firstReadBy(binary.mentioning('proc_exit(%d): %d callbacks to make')),
  }
}

/** The first two entries of `collate_methods_libc`, which `create_pg_locale_libc` stores in each locale. */
function findLibcCollateMethods(binary: Binary): Func[] {
  const stored: number[] = []
  eachSequence(binary.mentioning('create_pg_locale_libc').code.body, (sequence) => {
    for (const [at, { op, value }] of sequence.entries()) {
      const operand = sequence[at - 1]
      if (op === Op.i32Store && value === LOCALE_COLLATE_OFFSET && operand.op === Op.i32Const)
        stored.push(operand.value)
    }
  })
  const methods = only('collate_methods_libc', stored)
  return [methods, methods + POINTER_SIZE].map((address) => binary.table.at(binary.data.readUInt32LE(address)))
}
