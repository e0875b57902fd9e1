import { eachInstruction, type Func, type Instruction, type Module } from '../wasm/module.ts'
import { Op } from '../wasm/opcodes.ts'

export function callsIn(func: Func): Instruction[] {
  const calls: Instruction[] = []
  eachInstruction(func.code.body, (instruction) => {
    if (instruction.op === Op.call || instruction.op === Op.callIndirect) calls.push(instruction)
  })
  return calls
}

/** The functions that can be called through the table, or from outside. */
function entryPoints(module: Module): Set<Func> {
  return new Set([...module.exportedFunctions.values(), ...module.elements.flatMap(({ functions }) => functions)])
}

/** Drops the functions that neither the start function nor any entry point can reach. */
export function dropUnreachable(module: Module): void {
  const reached = entryPoints(module)
  if (module.start) reached.add(module.start)
  for (const func of reached) for (const { callee } of callsIn(func)) if (callee) reached.add(callee)
  module.functions = module.functions.filter((func) => reached.has(func))
}

export interface CallGraph {
  /** Calls that every recursion passes through: the indirect ones, and those that close a cycle of direct ones. */
  recursiveCalls: Set<Instruction>
  /** The functions that those calls can reach first. */
  recursing: Set<Func>
  /** Functions that may return early with their frames saved. */
  suspending: Set<Func>
}

/** Finds what may suspend: the given functions, whatever may recurse, and all that call those. */
export function analyseCalls(module: Module, blocking: Func[]): CallGraph {
  const recursiveCalls = new Set<Instruction>()
  const recursing = entryPoints(module)
  const suspending = new Set(blocking)
  const callers = new Map(module.functions.map((func) => [func, [] as Func[]]))
  const visited = new Set<Func>()
  const onPath = new Set<Func>()

  const visit = (func: Func): void => {
    if (visited.has(func)) return
    visited.add(func)
    onPath.add(func)
    for (const instruction of callsIn(func)) {
      const { callee } = instruction
      if (!callee || onPath.has(callee)) {
        recursiveCalls.add(instruction)
        suspending.add(func)
        if (callee) recursing.add(callee)
      }
      if (!callee) continue
      callers.get(callee)?.push(func)
      visit(callee)
    }
    onPath.delete(func)
  }
  for (const func of module.functions) visit(func)

  for (const func of suspending) for (const caller of callers.get(func) ?? []) suspending.add(caller)
  return { recursiveCalls, recursing, suspending }
}
