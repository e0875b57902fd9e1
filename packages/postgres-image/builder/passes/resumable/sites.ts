import { addLocal, type Func, type Instruction, stackEffect } from '../../wasm/module.ts'
import { I32, Op, type ValueType } from '../../wasm/opcodes.ts'
import type { CallGraph } from '../call-graph.ts'
import { bit, Liveness, type Locals, membersOf } from '../liveness.ts'

/** A call that may suspend, or a block that holds some. Calls are numbered from 1, in the order written. */
export interface Site {
  first: number
  last: number
  /** In an `if`, the last call before the `else`. */
  lastOfThen: number
  /** Locals for the operands that wait on the stack meanwhile. */
  waiting: number[]
  /** A local for the operand above those, if there is one: a call's result, or the condition of an `if`. */
  top: number[]
}

/** Where a function may be left, and what its frame must hold. Adds the locals that leaving and resuming need. */
export class Sites {
  readonly func: Func
  /** The local that holds the site being left or resumed. */
  readonly current: number
  readonly #graph: CallGraph
  readonly #liveness: Liveness
  readonly #sites = new Map<Instruction, Site>()
  readonly #added = new Map<string, number>()
  #saved: Locals = 0n
  #count = 0

  constructor(func: Func, graph: CallGraph) {
    this.func = func
    this.#graph = graph
    this.#liveness = new Liveness(func)
    this.current = addLocal(func, I32)
    // Such a function may be left before it has begun.
    if (graph.recursing.has(func)) this.#saved = this.#liveness.at(func.code.body, 0)
    this.#find(func.code.body, 0)
  }

  at(instruction: Instruction): Site | undefined {
    return this.#sites.get(instruction)
  }

  /** The locals that a frame holds, in its order, which keeps those of one type together. */
  get saved(): number[] {
    const types = this.func.locals
    return membersOf(this.#saved).sort((a, b) => types[a] - types[b])
  }

  /** Every site's `top`. The one of its type is where a resumed call's result belongs. */
  get tops(): Set<number> {
    return new Set([...this.#sites.values()].flatMap(({ top }) => top))
  }

  /** `base` is the height of the operand stack outside the sequence. */
  #find(sequence: Instruction[], base: number): void {
    const stack: ValueType[] = []
    for (const [index, instruction] of sequence.entries()) {
      const { op, body, otherwise, callee } = instruction
      const { pops, push } = stackEffect(instruction, this.func)
      const first = this.#count + 1
      stack.length -= pops
      if (body) this.#find(body, base + stack.length)
      else if (op === Op.callIndirect || (callee && this.#graph.suspending.has(callee))) {
        this.#count++
        this.#saved |= this.#liveness.at(sequence, index + 1)
      }
      const lastOfThen = this.#count
      if (otherwise) this.#find(otherwise, base + stack.length)

      if (this.#count >= first) {
        if (this.#sites.has(instruction)) throw new Error('one call stands in two places')
        const waiting = stack.map((type, height) => this.#local(base + height, type))
        for (const local of waiting) this.#saved |= bit(local)
        const topType = op === Op.if ? I32 : body ? undefined : push
        const top = topType ? [this.#local('top', topType)] : []
        this.#sites.set(instruction, { first, last: this.#count, lastOfThen, waiting, top })
      }
      if (push) stack.push(push)
    }
  }

  #local(place: number | 'top', type: ValueType): number {
    const key = `${place}:${type}`
    const local = this.#added.get(key) ?? addLocal(this.func, type)
    this.#added.set(key, local)
    return local
  }
}
