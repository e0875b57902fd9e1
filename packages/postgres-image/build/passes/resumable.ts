/**
 * Rewrites a module so that a call can be left and taken up again. `CallStack` is the other half.
 *
 * After each call that may suspend, a function looks at `Control.unwinding`. If that is set, it writes its locals and
 * the number of the call (the site) to a frame, and returns. Entered with such a frame, it reads them back and jumps
 * to just after that call. WebAssembly can only jump to the end of an enclosing block, so the code before each site is
 * wrapped in one, and each nested block on the way to a site passes the jump on.
 */
import { Control, Frame, MAX_NATIVE_DEPTH } from '../../src/layout.ts'
import { block, branch, call, get, i32, load, loadWord, op, set, store, tee, when, zero } from '../wasm/builders.ts'
import type { FunctionTable } from '../wasm/function-table.ts'
import {
  addLocal,
  type Block,
  type Func,
  type Global,
  type Instruction,
  type Module,
  stackEffect,
} from '../wasm/module.ts'
import { I32, Op, SIZE_OF, type ValueType } from '../wasm/opcodes.ts'
import { analyseCalls, type CallGraph } from './call-graph.ts'
import { counted, FrameSupport } from './frame-support.ts'

const INVOKER_PREFIX = 'invoke_'
/** A comparison and branch take about as many bytes as this many entries of a jump table. */
const BYTES_PER_COMPARISON = 8

export interface ResumableOptions {
  table: FunctionTable
  stackPointer?: Global
  /** Whether a call to this import may suspend or longjmp. */
  blocks(func: Func): boolean
  /** Locals that are not worth saving. */
  scratchLocals: Map<Func, number[]>
}

/** Returns the functions that may suspend. */
export function makeResumable(
  module: Module,
  { table, stackPointer, blocks, scratchLocals }: ResumableOptions,
): Set<Func> {
  const imports = module.functions.filter((func) => func.imported)
  const invokers = imports.filter((func) => func.imported?.name.startsWith(INVOKER_PREFIX))
  const graph = analyseCalls(module, [...invokers, ...imports.filter(blocks)])
  const support = new FrameSupport(module, table)
  for (const func of graph.suspending) {
    if (!func.imported) new FunctionRewriter(func, graph, scratchLocals.get(func)).rewrite(support, table.slotOf(func))
  }
  for (const invoker of invokers) {
    if (!stackPointer) throw new Error('a module that uses setjmp needs a stack pointer')
    support.defineInvoker(invoker, stackPointer)
  }
  return graph.suspending
}

/** To reach any site from `first` up to the next route's, leave `label`. */
interface Route {
  first: number
  label: Block
}

/** A rewritten sequence that lacks the jump at its start. */
interface Rewritten {
  code: Instruction[]
  /** The innermost of the blocks that open at the start, where every route's label is in scope. */
  head: Instruction[]
  routes: Route[]
}

class FunctionRewriter {
  readonly #func: Func
  readonly #graph: CallGraph
  readonly #saved: number[]
  /** The site being resumed, or left; 0 while running. */
  readonly #site: number
  readonly #scratch: number
  readonly #operandLocals = new Map<string, number>()
  readonly #resultLocals = new Map<ValueType, number>()
  readonly #leave: Block = block()
  readonly #hasSites = new Set<Instruction>()
  #siteCount = 0

  constructor(func: Func, graph: CallGraph, scratchLocals: number[] = []) {
    this.#func = func
    this.#graph = graph
    this.#saved = [...func.locals.keys()].filter((local) => !scratchLocals.includes(local))
    this.#site = addLocal(func, I32)
    this.#scratch = addLocal(func, I32)
  }

  rewrite(support: FrameSupport, slot: number): void {
    const func = this.#func
    const { result } = func.signature
    const [site, frame] = [this.#site, this.#scratch]
    this.#findSites(func.code.body)
    func.code.body = this.#enterable(func.code.body, 0)

    let size: number = Frame.locals
    const save: Instruction[] = []
    const restore = [get(frame), load(Frame.site), set(site)]
    for (const local of this.#saved) {
      const type = func.locals[local]
      save.push(get(frame), get(local), store(size, type))
      restore.push(get(frame), load(size, type), set(local))
      size += SIZE_OF[type]
    }
    for (const [type, local] of this.#resultLocals) restore.push(i32(0), load(Control.result, type), set(local))

    this.#leave.body = [
      ...[...loadWord(Control.depth), i32(MAX_NATIVE_DEPTH), op(Op.i32GtU)],
      when([call(support.enter), tee(frame), op(Op.i32Eqz), branch(Op.brIf, [this.#leave]), ...restore]),
      ...[func.code, op(Op.return)],
    ]
    const open = [get(site), i32(size), i32(support.thunkFor(func.signature)), i32(slot), call(support.openFrame)]
    func.code = block([this.#leave, ...open, set(frame), ...save, ...(result ? [zero(result)] : [])], result)
  }

  #findSites(sequence: Instruction[] = []): boolean {
    let found = false
    for (const instruction of sequence) {
      const { op: code, body, otherwise, callee } = instruction
      const inside = body !== undefined && [this.#findSites(body), this.#findSites(otherwise)].includes(true)
      if (inside || code === Op.callIndirect || (callee && this.#graph.suspending.has(callee))) {
        this.#hasSites.add(instruction)
        found = true
      }
    }
    return found
  }

  /** Rewrites a sequence that starts with a jump of its own. `base` is the height of the operand stack outside it. */
  #enterable(sequence: Instruction[], base: number): Instruction[] {
    const { code, head, routes } = this.#sequence(sequence, base)
    if (routes.length > 0) head.unshift(...this.#jump(routes))
    return code
  }

  #sequence(sequence: Instruction[], base: number): Rewritten {
    const stack: ValueType[] = []
    let code: Instruction[] = []
    let head = code
    let routes: Route[] = []

    /** Ends a block here. It must end with an empty operand stack, so the operands wait in locals. */
    const land = (first: number, beforeEnd: Instruction[]): void => {
      const operands = stack.map((type, index) => this.#operandLocal(base + index, type))
      code.push(...operands.toReversed().map(set), ...beforeEnd)
      const label = block(code)
      routes.push({ first, label })
      code = [label, ...operands.map(get)]
    }

    for (const instruction of sequence) {
      const { pops, push } = stackEffect(instruction, this.#func)
      const first = this.#siteCount + 1
      stack.length -= pops
      if (!this.#hasSites.has(instruction)) code.push(instruction)
      else if (!instruction.body) {
        const result = push === undefined ? [] : [this.#resultLocal(push)]
        code.push(...(this.#graph.recursiveCalls.has(instruction) ? counted(instruction) : [instruction]))
        code.push(...result.map(set))
        land(first, [
          i32(++this.#siteCount),
          set(this.#site),
          ...loadWord(Control.unwinding),
          branch(Op.brIf, [this.#leave]),
        ])
        code.push(i32(0), set(this.#site), ...result.map(get))
      } else if (instruction.op === Op.block && instruction === sequence[0]) {
        // Blocks that open together, as a switch's do, share one jump.
        const inner = this.#sequence(instruction.body, base)
        instruction.body = inner.code
        ;({ head, routes } = inner)
        code.push(instruction)
      } else {
        if (instruction.op === Op.if) code.push(set(this.#scratch))
        land(first, [])
        const condition = this.#rewriteArms(instruction as Block, base + stack.length)
        code.push(...condition, instruction)
      }
      if (push) stack.push(push)
    }
    return { code, head, routes }
  }

  /** For an `if`, returns its condition, which on resuming picks the arm that holds the site. */
  #rewriteArms(instruction: Block, base: number): Instruction[] {
    const before = this.#siteCount
    instruction.body = this.#enterable(instruction.body, base)
    if (instruction.op !== Op.if) return []
    const lastOfThen = this.#siteCount
    instruction.otherwise &&= this.#enterable(instruction.otherwise, base)

    const [site, condition] = [get(this.#site), get(this.#scratch)]
    if (lastOfThen === this.#siteCount) return [condition, site, op(Op.i32Or)]
    const resumesThen = lastOfThen === before ? [i32(0)] : [site, i32(lastOfThen), op(Op.i32LeU)]
    return [...resumesThen, condition, site, op(Op.select)]
  }

  #jump(routes: Route[]): Instruction[] {
    const site = get(this.#site)
    const [{ first, label }] = routes
    if (routes.length === 1) return [site, branch(Op.brIf, [label])]
    const span = routes[routes.length - 1].first - first
    if (routes.length * BYTES_PER_COMPARISON < span) {
      const comparisons = routes
        .toReversed()
        .flatMap((route) => [site, i32(route.first), op(Op.i32GeU), branch(Op.brIf, [route.label])])
      return [site, when(comparisons)]
    }
    const targets = routes.flatMap((route, index) => {
      const next = routes[index + 1]?.first ?? route.first + 1
      return Array<Block>(next - route.first).fill(route.label)
    })
    return [site, when([site, i32(first), op(Op.i32Sub), branch(Op.brTable, targets)])]
  }

  #operandLocal(height: number, type: ValueType): number {
    const key = `${height}:${type}`
    let local = this.#operandLocals.get(key)
    if (local === undefined) {
      local = addLocal(this.#func, type)
      this.#operandLocals.set(key, local)
      this.#saved.push(local)
    }
    return local
  }

  #resultLocal(type: ValueType): number {
    const local = this.#resultLocals.get(type) ?? addLocal(this.#func, type)
    this.#resultLocals.set(type, local)
    return local
  }
}
