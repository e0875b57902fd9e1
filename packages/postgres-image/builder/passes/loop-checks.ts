/**
 * Makes loops call the engine every so often, so that it can pause code that never looks for interrupts.
 *
 * A plain innermost loop is left alone: it is where the time goes, and it ends when its data does. Work that takes
 * minutes comes from a loop around other loops, in the same function or in those that it calls.
 */
import { Control } from '../../src/layout.ts'
import { ENGINE_MODULE } from '../../src/manifest.ts'
import {
  addFunction,
  addImport,
  call,
  countDown,
  get,
  getGlobal,
  i32,
  op,
  setGlobal,
  takingWords,
  tee,
  when,
} from '../wasm/builders.ts'
import { addLocal, eachInstruction, type Func, type Global, type Instruction, type Module } from '../wasm/module.ts'
import { I32, Op } from '../wasm/opcodes.ts'
import { callsIn } from './call-graph.ts'

/** A function that calls no other may keep this many bytes below the stack pointer, without moving it. */
const RED_ZONE = 128
/** Rounds in a lap; a power of two. They are counted in a local, so that the many short loops never touch memory. */
const LAP = 16
/** A loop that starts with a switch of this many cases is an interpreter's. */
const INTERPRETER_CASES = 80

/** The import `overrun` is called when `Control.laps` runs out, and may suspend. */
export function addLoopChecks(module: Module, stackPointer: Global | undefined): void {
  const slow = findSlowFunctions(module)
  const overrun = addImport(module, { module: ENGINE_MODULE, name: 'overrun' }, takingWords(0))
  const moveStack = (bytes: number): Instruction[] =>
    stackPointer ? [getGlobal(stackPointer), i32(bytes), op(Op.i32Add), setGlobal(stackPointer)] : []
  const ask = addFunction(module, takingWords(0), [...moveStack(-RED_ZONE), call(overrun), ...moveStack(RED_ZONE)])
  const endLap = addFunction(module, takingWords(0), countDown(Control.laps, ask))
  for (const func of module.functions) {
    const loops: Instruction[][] = []
    eachInstruction(func.code.body, ({ op: code, body }) => {
      if (code === Op.loop && body && mayBeSlow(body, slow) && !isInterpreter(body)) loops.push(body)
    })
    if (loops.length === 0) continue
    const rounds = addLocal(func, I32)
    for (const body of loops) {
      const isLapOver = [get(rounds), i32(1), op(Op.i32Add), tee(rounds), i32(LAP - 1), op(Op.i32And), op(Op.i32Eqz)]
      body.unshift(...isLapOver, when([call(endLap)]))
    }
  }
}

/** Such a loop goes once through a program, as for an expression. Its rounds are so short that a check would show. */
function isInterpreter([first, ...rest]: Instruction[]): boolean {
  if (first?.op === Op.block) return isInterpreter(first.body ?? [])
  return rest.some(({ op: code, targets = [] }) => code === Op.brTable && targets.length >= INTERPRETER_CASES)
}

/** Whether the time that this code takes may depend on its data. Code that ends in an error runs only once. */
function mayBeSlow(code: Instruction[], slow: ReadonlySet<Func>): boolean {
  if (code.at(-1)?.op === Op.unreachable && !code.some(({ body, targets }) => body ?? targets)) return false
  return code.some(
    ({ op: code, callee, body = [], otherwise = [] }) =>
      code === Op.loop ||
      code === Op.callIndirect ||
      code === Op.memoryCopy ||
      code === Op.memoryFill ||
      (callee !== undefined && slow.has(callee)) ||
      mayBeSlow(body, slow) ||
      mayBeSlow(otherwise, slow),
  )
}

function findSlowFunctions({ functions }: Module): Set<Func> {
  const callers = new Map(functions.map((func) => [func, new Set<Func>()]))
  for (const func of functions) for (const { callee } of callsIn(func)) if (callee) callers.get(callee)?.add(func)
  const none = new Set<Func>()
  const slow = new Set(functions.filter((func) => func.imported || mayBeSlow(func.code.body, none)))
  for (const func of slow)
    for (const caller of callers.get(func) ?? [])
      if (!slow.has(caller) && mayBeSlow(caller.code.body, slow)) slow.add(caller)
  return slow
}
