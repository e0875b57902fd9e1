/** Puts back what the compiler folded away when it built PostgreSQL for a single process. */
import { ABI } from '../../src/abi.ts'
import { Control } from '../../src/layout.ts'
import { ENGINE_MODULE } from '../../src/manifest.ts'
import type { Release } from '../releases/release.ts'
import {
  addImport,
  call,
  callIndirect,
  countDown,
  get,
  i32,
  load,
  loadWord,
  op,
  setBody,
  takingWords,
} from '../wasm/builders.ts'
import { eachInstruction, type Func, type Instruction, type Module, type Signature } from '../wasm/module.ts'
import { I32, I64, Op } from '../wasm/opcodes.ts'
import type { Anchors } from './anchors.ts'
import { type Binary, matchesAt, only, replaceAll, replaceOnce, variablesReadBy, withSignature } from './binary.ts'
import { addCollationShortCut } from './collation.ts'
import { supplySortKeys, UNKNOWN_LENGTH } from './collators.ts'
import { separateSqlClock } from './sql-clock.ts'

const WaitEventSet = { eventCount: 4, pollDescriptors: 28 } as const
/** `check_stack_depth` and `stack_is_too_deep`. */
const STACK_CHECKS = 2

/** Imports that may suspend or longjmp. */
const BLOCKING_IMPORTS: ReadonlySet<string> = new Set([
  'tick',
  'overrun',
  'poll',
  'sleep',
  'pause',
  'kill',
  '_emscripten_throw_longjmp',
])

export function isBlockingImport(func: Func): boolean {
  return BLOCKING_IMPORTS.has(func.imported?.name ?? '')
}

function engineCall(module: Module, name: string, signature: Signature): Func {
  return addImport(module, { module: ENGINE_MODULE, name }, signature)
}

function expectCount(description: string, found: number, expected: number): void {
  if (found !== expected) throw new Error(`expected ${expected} ${description} in PGlite's binary, found ${found}`)
}

export function patchMainModule(binary: Binary, anchors: Anchors, release: Release): void {
  redirectToEngine(binary, anchors)
  restoreGetpid(binary, anchors)
  separateSqlClock(binary, release.datum)
  restorePoll(binary, anchors)
  restoreSemaphoreWaits(binary, release)
  countSavedFrames(binary, anchors)
  addFuelChecks(binary.module, binary.variable('InterruptPending'))
  acceptSslSetting(binary)

  // There is no checkpointer to forward sync requests to, so every process keeps its own table of them.
  const isNotCheckpointer = [
    i32(anchors.MyBackendType),
    load(0),
    i32(release.abi.BackendType.checkpointer),
    op(Op.i32Ne),
  ]
  replaceOnce('checkpointer test in InitSync', anchors.patched.InitSync, isNotCheckpointer, [i32(0)])
  // For the same reason a dropped table's file goes at once, as in an upgrade. Keeping it only protects against a crash.
  const [IsBinaryUpgrade] = variablesReadBy(anchors.patched.mdunlinkfork)
  const isUpgrade = [i32(IsBinaryUpgrade), op(Op.i32Load8U)]
  replaceOnce('upgrade test in mdunlinkfork', anchors.patched.mdunlinkfork, isUpgrade, [i32(1)])
  // A process never hears that another has dropped a file that its own table names, and would fail to sync it. No
  // checkpoint needs to sync: a disk in memory has nothing to sync, and one in a folder does so by itself.
  const isFsyncOn = [i32(anchors.enableFsync), op(Op.i32Load8U)]
  replaceOnce('fsync test in ProcessSyncRequests', anchors.patched.ProcessSyncRequests, isFsyncOn, [i32(0)])
  // A handler called through JavaScript could not be suspended.
  setBody(binary.imported('__call_sighandler'), [get(1), get(0), callIndirect(takingWords(1))])
}

/** TLS ends at Mayfly's listener, so the setting `ssl` has no effect. Scripts that turn it on should still run. */
function acceptSslSetting(binary: Binary): void {
  const refusers = binary.using(binary.string('SSL is not supported by this build'))
  const checkHooks = withSignature(refusers, takingWords(3, I32))
  for (const hook of checkHooks) setBody(hook, [i32(1)])
}

function redirectToEngine(binary: Binary, { patched }: Anchors): void {
  const redirected: Record<string, Func> = {
    launchChild: patched.postmaster_child_launch,
    kill: patched.kill,
    sbrk: patched.sbrk,
    collate: patched.strncoll_libc,
    sleep: binary.exported('nanosleep'),
    clock_gettime: binary.exported('clock_gettime'),
    recv: binary.exported('pgl_recv'),
    send: binary.exported('pgl_send'),
    shmget: binary.exported('pgl_shmget'),
    shmat: binary.exported('pgl_shmat'),
    shmdt: binary.exported('pgl_shmdt'),
    shmctl: binary.exported('pgl_shmctl'),
  }
  for (const [name, func] of Object.entries(redirected)) {
    setBody(func, [
      ...func.signature.params.map((_, index) => get(index)),
      call(engineCall(binary.module, name, func.signature)),
    ])
  }
  addCollationShortCut(patched.strncoll_libc)
  if (patched.methods)
    supplySortKeys(binary, patched.methods, engineCall(binary.module, 'sortKey', patched.strncoll_libc.signature))
  const unknown = i32(UNKNOWN_LENGTH)
  if (patched.strcoll_libc)
    setBody(patched.strcoll_libc, [get(0), unknown, get(1), unknown, get(2), call(patched.strncoll_libc)])
}

/** These compare `MyProcPid` with `getpid()`, to catch a child that inherited its parent's state. */
function restoreGetpid(binary: Binary, { entries, patched, variables }: Anchors): void {
  const getpid = [i32(variables.MyProcPid), load(0)]
  for (const func of [entries.proc_exit, patched.wrapper_handler, patched.ProcKill, patched.AuxiliaryProcKill]) {
    replaceOnce('folded getpid()', func, [i32(ABI.postmasterPid)], getpid)
  }
  setBody(binary.exported('getpid'), getpid)
}

/**
 * `poll(descriptors, count, timeout)` became `count`, and the shrinking of the timeout after an interruption went with
 * it. So the engine gets the whole timeout, and the function's one i64 local: minus the time at which the wait began.
 */
function restorePoll(binary: Binary, { patched: { WaitEventSetWait } }: Anchors): void {
  const [eventSet, timeout] = [get(0), get(1)]
  const start = only(
    'i64 local in WaitEventSetWait',
    [...WaitEventSetWait.locals.keys()].filter((local) => WaitEventSetWait.locals[local] === I64),
  )
  const poll = engineCall(binary.module, 'poll', { params: [I32, I32, I32, I64], result: I32 })
  const count = [eventSet, load(WaitEventSet.eventCount)]
  const results: Instruction[] = []
  eachInstruction(WaitEventSetWait.code.body, ({ body = [] }) => {
    if (matchesAt(body, 0, count) && body[count.length].op === Op.localTee) results.push(body[count.length])
  })
  const result = only('result of poll()', results)
  const polled = [eventSet, load(WaitEventSet.pollDescriptors), ...count, timeout, get(start), call(poll), result]
  replaceOnce('folded poll()', WaitEventSetWait, [...count, result], polled)
}

/** With `PGSemaphoreLock` gone, waiting for a lightweight lock is a loop on a flag that only another process clears. */
function restoreSemaphoreWaits(binary: Binary, { semaphore }: Release): void {
  const pause = engineCall(binary.module, 'pause', takingWords(0))
  const waits: Instruction[][] = []
  for (const func of binary.module.functions) {
    eachInstruction(func.code.body, ({ op: code, body }) => {
      if (code !== Op.loop || !body) return
      const readsSemaphore = body[1]?.op === Op.i32Load && body[1].value === semaphore.offset && body[2].op === Op.drop
      if (readsSemaphore && body.at(-2)?.op === Op.i32Load8U) waits.push(body)
    })
  }
  expectCount('semaphore waits', waits.length, semaphore.waits)
  for (const body of waits) body.unshift(call(pause))
}

/** A function with no C stack frame can recurse without moving the stack pointer, so saved frames count too. */
function countSavedFrames(binary: Binary, { maxStackDepthBytes }: Anchors): void {
  const limit = [i32(maxStackDepthBytes), load(0)]
  const lowered = (): Instruction[] => [...limit, ...loadWord(Control.savedBytes), op(Op.i32Sub)]
  const count = binary.using(maxStackDepthBytes).reduce((sum, func) => sum + replaceAll(func, limit, lowered), 0)
  expectCount('stack depth checks', count, STACK_CHECKS)
}

/** Makes `CHECK_FOR_INTERRUPTS` call the engine every so often, so that a long query can be paused. */
export function addFuelChecks(module: Module, interruptPending: number): void {
  const tick = engineCall(module, 'tick', takingWords(0))
  const check = [i32(interruptPending), load(0)]
  for (const func of module.functions) replaceAll(func, check, () => [...countDown(Control.fuel, tick), ...check])
}
