import type { Func, Instruction } from '../wasm/module.ts'
import { Op } from '../wasm/opcodes.ts'

/** A set of locals, one bit each. */
export type Locals = bigint

export const bit = (local: number): Locals => 1n << BigInt(local)

export function membersOf(locals: Locals): number[] {
  return [...locals.toString(2)].reverse().flatMap((digit, local) => (digit === '1' ? local : []))
}

/** Which locals hold a value that may still be read, at each point of a function. */
export class Liveness {
  readonly #before = new Map<Instruction, Locals>()
  readonly #atEnd = new Map<Instruction[], Locals>()
  readonly #atLabel = new Map<Instruction, Locals>()
  #changed = true

  constructor(func: Func) {
    // A loop's start is known only after its body has been seen, so passes repeat until none adds anything.
    while (this.#changed) {
      this.#changed = false
      this.#sequence(func.code.body, 0n)
    }
  }

  /** Before the instruction at `index`, or at the end of the sequence. */
  at(sequence: Instruction[], index: number): Locals {
    return (index < sequence.length ? this.#before.get(sequence[index]) : this.#atEnd.get(sequence)) as Locals
  }

  atLabel(label: Instruction): Locals {
    return this.#atLabel.get(label) ?? 0n
  }

  #sequence(sequence: Instruction[], after: Locals): Locals {
    this.#atEnd.set(sequence, after)
    let live = after
    for (let index = sequence.length - 1; index >= 0; index--) {
      const instruction = sequence[index]
      live = this.#step(instruction, live)
      // Passes may put one instruction object in several places.
      this.#before.set(instruction, live | (this.#before.get(instruction) ?? 0n))
    }
    return live
  }

  #step(instruction: Instruction, after: Locals): Locals {
    const { op, value, body, otherwise, targets } = instruction
    if (op === Op.localGet) return after | bit(value)
    if (op === Op.localSet || op === Op.localTee) return after & ~bit(value)
    if (op === Op.return || op === Op.unreachable) return 0n
    if (targets) return targets.reduce((live, label) => live | this.atLabel(label), op === Op.brIf ? after : 0n)
    if (!body) return after
    if (op !== Op.loop) this.#atLabel.set(instruction, after)
    const live = this.#sequence(body, after)
    if (op === Op.if) return live | (otherwise ? this.#sequence(otherwise, after) : after)
    if (op === Op.loop && live !== this.atLabel(instruction)) {
      this.#atLabel.set(instruction, live)
      this.#changed = true
    }
    return live
  }
}
