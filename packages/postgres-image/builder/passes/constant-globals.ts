/**
 * Replaces globals by their values, and works out the addresses that code computes from them. Position-independent
 * code then reads like code that was linked to fixed addresses, and runs as fast.
 */
import { i32, op } from '../wasm/builders.ts'
import { eachInstruction, eachSequence, type Func, type Global, type Instruction } from '../wasm/module.ts'
import { accessesMemory, isStore, NEVER_FALLS_THROUGH, Op } from '../wasm/opcodes.ts'
import { bit, Liveness } from './liveness.ts'

/** The locals that are sure to hold a constant at some point in the code. Undefined where nothing leads to the point. */
type Known = Map<number, number> | undefined

export function foldGlobals(func: Func, values: ReadonlyMap<Global, number>): void {
  new Folder(values).fold(func.code.body, new Map())
  dropUnreadAssignments(func)
}

function dropUnreadAssignments(func: Func): void {
  let liveness: Liveness | undefined
  eachSequence(func.code.body, (sequence) => {
    for (let at = sequence.length - 1; at > 0; at--) {
      if (sequence[at].op !== Op.localSet || !isConstant(sequence[at - 1])) continue
      liveness ??= new Liveness(func)
      if (!(liveness.at(sequence, at + 1) & bit(sequence[at].value))) sequence.splice(--at, 2)
    }
  })
}

function common(a: Known, b: Known): Known {
  if (!a || !b) return (a ?? b) && new Map(a ?? b)
  return new Map([...a].filter(([local, value]) => b.get(local) === value))
}

class Folder {
  readonly #values: ReadonlyMap<Global, number>
  /** Only what stems from a global is followed. The compiler has dealt with the rest. */
  readonly #derived = new Set<Instruction>()
  /** What the branches seen so far bring to the end of each block. */
  readonly #arriving = new Map<Instruction, Known>()

  constructor(values: ReadonlyMap<Global, number>) {
    this.#values = values
  }

  /** Returns what is known at the end of the sequence. */
  fold(sequence: Instruction[], atStart: Known): Known {
    let known = atStart
    for (const instruction of sequence.splice(0)) {
      if (instruction.body) known = this.#foldBlock(instruction, known)
      for (const target of new Set(instruction.targets))
        this.#arriving.set(target, common(this.#arriving.get(target), known))
      this.#append(sequence, instruction, known)
      if (NEVER_FALLS_THROUGH.has(instruction.op)) known = undefined
    }
    return known
  }

  #foldBlock(block: Instruction, known: Known): Known {
    const { op: code, body = [], otherwise = [] } = block
    if (code === Op.loop) {
      if (known?.size) eachInstruction(body, (each) => assigns(each) && known.delete(each.value))
      return this.fold(body, known)
    }
    const skipped = code === Op.if ? this.fold(otherwise, known && new Map(known)) : undefined
    return common(common(this.fold(body, known), skipped), this.#arriving.get(block))
  }

  #append(sequence: Instruction[], instruction: Instruction, known: Known): void {
    const { op: code, value, global } = instruction
    const [under, top] = [sequence.at(-2), sequence.at(-1)] as Instruction[]
    const isAddress = this.#derived.has(top)
    const constant = global ? this.#values.get(global) : code === Op.localGet ? known?.get(value) : undefined
    if (constant !== undefined) {
      if (code === Op.globalSet) throw new Error('code writes a global after relocation')
      sequence.push(this.#derive(constant))
    } else if (assigns(instruction) && isAddress) {
      known?.set(value, top.value)
      // The assignment goes beneath the constants, which can then be folded further.
      sequence.splice(
        sequence.findLastIndex((each) => !isConstant(each)) + 1,
        0,
        i32(top.value),
        op(Op.localSet, value),
      )
      if (code === Op.localSet) sequence.pop()
    } else if (code === Op.i32Add && isConstant(under) && isConstant(top) && (isAddress || this.#derived.has(under))) {
      sequence.splice(-2, 2, this.#derive((under.value + top.value) | 0))
    } else if (isAddress && accessesMemory(code) && !isStore(code)) {
      sequence.splice(-1, 1, this.#derive(top.value + value), op(code))
    } else {
      if (assigns(instruction)) known?.delete(value)
      sequence.push(instruction)
    }
  }

  #derive(value: number): Instruction {
    const constant = i32(value)
    this.#derived.add(constant)
    return constant
  }
}

function isConstant(instruction: Instruction | undefined): boolean {
  return instruction?.op === Op.i32Const
}

function assigns({ op: code }: Instruction): boolean {
  return code === Op.localSet || code === Op.localTee
}
