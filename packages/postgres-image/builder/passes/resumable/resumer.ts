/**
 * A resumer is a copy of a function that starts from a saved frame: it reads the locals back and jumps to just after
 * the site. WebAssembly can only jump to the end of an enclosing block, so the code before each site is wrapped in one,
 * and each nested block on the way to a site passes the jump on.
 */
import { Control, Frame } from '../../../src/layout.ts'
import { ResumerNames, SLOT_MODULE } from '../../../src/manifest.ts'
import { block, branch, call, get, i32, load, loadWord, op, set, store, when } from '../../wasm/builders.ts'
import { encode } from '../../wasm/encode.ts'
import type { FunctionTable } from '../../wasm/function-table.ts'
import type { Block, Func, Instruction } from '../../wasm/module.ts'
import { Op, SIZE_OF } from '../../wasm/opcodes.ts'
import type { CallGraph } from '../call-graph.ts'
import { counted, type FrameSupport, leaveIfUnwinding } from './frame-support.ts'
import type { Site, Sites } from './sites.ts'

/** A comparison and branch take about as many bytes as this many entries of a jump table. */
const BYTES_PER_COMPARISON = 8

/** The module that the function belongs to. */
interface Home {
  graph: CallGraph
  support: FrameSupport
  table: FunctionTable
}

/** To reach any site from `first` up to the next route's, leave `label`. */
interface Route {
  first: number
  label: Block
}

/** A copied sequence that lacks the jump at its start. */
interface Copied {
  code: Instruction[]
  /** The innermost of the blocks that open at the start, where every route's label is in scope. */
  head: Instruction[]
  routes: Route[]
}

/** `save` is the code that writes the function's frame. */
export function encodeResumer(sites: Sites, save: Instruction[], home: Home): Uint8Array {
  return new Resumer(sites, home).encode(save)
}

class Resumer {
  readonly #sites: Sites
  readonly #home: Home
  readonly #leave: Block = block()
  readonly #labels = new Map<Instruction, Block>()
  readonly #imports = new Map<Func, Func>()

  constructor(sites: Sites, home: Home) {
    this.#sites = sites
    this.#home = home
  }

  encode(save: Instruction[]): Uint8Array {
    const { func } = this.#sites
    const { result } = func.signature
    const body = this.#openCopy(func.code)
    body.body = this.#enterable(func.code.body)
    this.#leave.body = [...(result ? [i32(0), body, store(Control.result, result)] : [body]), op(Op.return)]
    const code = block([...this.#restore(), this.#leave, ...save.map((instruction) => this.#copy(instruction))])
    const resumer: Func = { signature: { params: [] }, locals: func.locals, code }
    return encode({
      functions: [...this.#imports.values(), resumer],
      globals: [],
      memory: { module: ResumerNames.module, name: ResumerNames.memory },
      exportedFunctions: new Map([[ResumerNames.entry, resumer]]),
      exportedGlobals: new Map(),
      elements: [],
      data: [],
      customSections: new Map(),
    })
  }

  #restore(): Instruction[] {
    const { func, saved, tops, current } = this.#sites
    const frame = loadWord(Control.frame)
    const code = [...frame, load(Frame.value), set(current)]
    let offset: number = Frame.locals
    for (const local of saved) {
      code.push(...frame, load(offset, func.locals[local]), set(local))
      offset += SIZE_OF[func.locals[local]]
    }
    for (const local of tops) code.push(i32(0), load(Control.result, func.locals[local]), set(local))
    return code
  }

  /** Copies a sequence that starts with a jump of its own. */
  #enterable(sequence: Instruction[]): Instruction[] {
    const { code, head, routes } = this.#sequence(sequence)
    if (routes.length > 0) head.unshift(...this.#jump(routes))
    return code
  }

  #sequence(sequence: Instruction[]): Copied {
    const { current } = this.#sites
    let code: Instruction[] = []
    let head = code
    let routes: Route[] = []

    /** Ends a block here. It must end with an empty operand stack, so the operands wait in locals. */
    const land = ({ first, waiting }: Site, beforeEnd: Instruction[]): void => {
      code.push(...waiting.toReversed().map(set), ...beforeEnd)
      const label = block(code)
      routes.push({ first, label })
      code = [label, ...waiting.map(get)]
    }

    for (const instruction of sequence) {
      const site = this.#sites.at(instruction)
      if (!site) code.push(this.#copy(instruction))
      else if (!instruction.body) {
        const copy = this.#copy(instruction)
        code.push(...(this.#home.graph.recursiveCalls.has(instruction) ? counted(copy) : [copy]), ...site.top.map(set))
        land(site, leaveIfUnwinding(site.first, current, this.#leave))
        code.push(i32(0), set(current), ...site.top.map(get))
      } else if (instruction.op === Op.block && instruction === sequence[0]) {
        // Blocks that open together, as a switch's do, share one jump.
        const copy = this.#openCopy(instruction)
        const inner = this.#sequence(instruction.body)
        copy.body = inner.code
        ;({ head, routes } = inner)
        code.push(copy)
      } else {
        code.push(...site.top.map(set))
        land(site, [])
        code.push(...this.#condition(site), this.#copy(instruction))
      }
    }
    return { code, head, routes }
  }

  /** For an `if`, its condition, which on resuming picks the arm that holds the site. */
  #condition({ first, last, lastOfThen, top }: Site): Instruction[] {
    if (top.length === 0) return []
    const [site, condition] = [get(this.#sites.current), get(top[0])]
    if (lastOfThen === last) return [condition, site, op(Op.i32Or)]
    const resumesThen = lastOfThen < first ? [i32(0)] : [site, i32(lastOfThen), op(Op.i32LeU)]
    return [...resumesThen, condition, site, op(Op.select)]
  }

  #jump(routes: Route[]): Instruction[] {
    const site = get(this.#sites.current)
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

  #copy(instruction: Instruction): Instruction {
    const { op: code, body, otherwise, targets, callee, global } = instruction
    const labelOf = (original: Instruction): Block => this.#labels.get(original) as Block
    if (body) {
      const copy = this.#openCopy(instruction)
      copy.body = this.#enterable(body)
      copy.otherwise = otherwise && this.#enterable(otherwise)
      return copy
    }
    if (targets) return branch(code, targets.map(labelOf))
    if (code === Op.return) return branch(Op.br, [labelOf(this.#sites.func.code)])
    // V8 copies a table into each instance that imports it, so the function's own module uses that, and the globals.
    if (code === Op.callIndirect || global) return call(this.#import(this.#home.support.proxyFor(instruction)))
    return callee ? call(this.#import(callee)) : instruction
  }

  #openCopy(original: Instruction): Block {
    const copy: Block = { op: original.op, value: original.value, body: [] }
    this.#labels.set(original, copy)
    return copy
  }

  #import(callee: Func): Func {
    const imported = { module: SLOT_MODULE, name: String(this.#home.table.slotOf(callee)) }
    const func = this.#imports.get(callee) ?? { signature: callee.signature, locals: [], code: block(), imported }
    this.#imports.set(callee, func)
    return func
  }
}
