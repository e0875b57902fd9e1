import { Control, MAX_OUTPUTS } from '../../../src/layout.ts'
import { addFunction, block, branch, get, i32, load, op, set, setBody, store } from '../../wasm/builders.ts'
import {
  addLocal,
  type Block,
  eachInstruction,
  type Func,
  type Instruction,
  type Module,
  type Signature,
} from '../../wasm/module.ts'
import { I32, I64, NEVER_FALLS_THROUGH, Op, SIZE_OF, type ValueType, VOID } from '../../wasm/opcodes.ts'
import { bit, type Liveness, type Locals, membersOf } from '../liveness.ts'

/** A run of instructions that starts and ends with an empty operand stack. */
export interface Region {
  code: Instruction[]
  liveBefore: Locals
  liveAfter: Locals
}

/** The blocks outside `code` that it branches to. */
export function exitsOf(code: Instruction[]): Set<Instruction> {
  const [inside, exits] = [new Set<Instruction>(), new Set<Instruction>()]
  eachInstruction(code, (instruction) => {
    if (instruction.body) inside.add(instruction)
    for (const target of instruction.targets ?? []) if (!inside.has(target)) exits.add(target)
  })
  return exits
}

export function fallsThrough(code: Instruction[]): boolean {
  return !NEVER_FALLS_THROUGH.has(code.at(-1)?.op ?? Op.nop)
}

const usesLocal = ({ op: code }: Instruction): boolean => code >= Op.localGet && code <= Op.localTee
const outputAddress = (index: number): number => Control.outputs + index * SIZE_OF[I64]

/**
 * Turns regions of a function into functions that share one signature. Each takes the locals that it needs, leaves
 * those that it changed at `Control.outputs`, and returns the number of the way by which it left.
 * Outputs are written, and read, with that number on the operand stack, so that no later cut can come between.
 */
export class Extraction {
  readonly signature: Signature
  readonly #parent: Func
  readonly #inputs: number[]
  readonly #outputs: number[]
  /** Falling off the end comes after these. */
  readonly #exits: Instruction[]
  readonly #fallsThrough: boolean
  /** For each type of value that a branch carries out, the output local that it travels in. */
  readonly #carriers = new Map<ValueType, number>()

  constructor(parent: Func, regions: Region[], liveness: Liveness) {
    const code = regions.flatMap((region) => region.code)
    let [mentioned, assigned] = [0n, 0n]
    eachInstruction(code, (instruction) => {
      if (!usesLocal(instruction)) return
      mentioned |= bit(instruction.value)
      if (instruction.op !== Op.localGet) assigned |= bit(instruction.value)
    })
    this.#parent = parent
    this.#exits = [...exitsOf(code)]
    this.#fallsThrough = regions.some((region) => fallsThrough(region.code))
    const liveIn = regions.reduce((live, region) => live | region.liveBefore, 0n)
    const liveOut = [
      ...regions.map((region) => region.liveAfter),
      ...this.#exits.map((label) => liveness.atLabel(label)),
    ]
    this.#inputs = membersOf(mentioned & liveIn)
    this.#outputs = membersOf(assigned & liveOut.reduce((all, live) => all | live))
    for (const type of new Set(this.#exits.flatMap((exit) => valueTypeOf(exit) ?? [])))
      this.#carriers.set(type, addLocal(parent, type))
    this.#outputs.push(...this.#carriers.values())
    if (this.#outputs.length > MAX_OUTPUTS) throw new Error('a region changes more locals than there is room for')
    this.signature = { params: this.#inputs.map((local) => parent.locals[local]), result: I32 }
  }

  /** Moves a region's code into a new function. */
  define(module: Module, { code }: Region): Func {
    const types: ValueType[] = []
    const numbers = new Map(this.#inputs.map((local, index) => [local, index]))
    const renumber = (local: number): number => {
      if (!numbers.has(local)) numbers.set(local, this.#inputs.length + types.push(this.#parent.locals[local]) - 1)
      return numbers.get(local) as number
    }
    const landings = new Map([...exitsOf(code)].map((exit) => [exit, block([], valueTypeOf(exit))]))
    const move = (sequence: Instruction[]): Instruction[] =>
      sequence.map((instruction) => {
        if (usesLocal(instruction)) return op(instruction.op, renumber(instruction.value))
        if (instruction.targets)
          return branch(
            instruction.op,
            instruction.targets.map((target) => landings.get(target) ?? target),
          )
        instruction.body &&= move(instruction.body)
        instruction.otherwise &&= move(instruction.otherwise)
        return instruction
      })

    const done = block([], I32)
    const leaveBy = (way: number): Instruction[] => [i32(way), branch(Op.br, [done])]
    let body = fallsThrough(code) ? [...move(code), ...leaveBy(this.#exits.length)] : move(code)
    for (const [exit, landing] of landings) {
      landing.body = body
      const carrier = this.#carrierFor(exit)
      body = [
        landing,
        ...(carrier === undefined ? [] : [set(renumber(carrier))]),
        ...leaveBy(this.#exits.indexOf(exit)),
      ]
    }
    done.body = body
    const outputs = this.#outputs.flatMap((local, index) => [
      i32(0),
      get(renumber(local)),
      store(outputAddress(index), this.#parent.locals[local]),
    ])
    return setBody(addFunction(module, this.signature, []), [done, ...outputs], types)
  }

  /** What takes the regions' place in the parent. `call` finds the inputs on the stack, and `way` is an unused local. */
  replacement(call: Instruction[], way: number): Instruction[] {
    const outputs = this.#outputs.flatMap((local, index) => [
      i32(0),
      load(outputAddress(index), this.#parent.locals[local]),
      set(local),
    ])
    const code = [...this.#inputs.map(get), ...call, ...outputs, set(way)]
    if (this.#exits.length === 0) return this.#fallsThrough ? code : [...code, op(Op.unreachable)]

    const onward = block()
    const detours = new Map<Instruction, Block>(this.#exits.filter(valueTypeOf).map((exit) => [exit, block()]))
    const targets = [...this.#exits.map((exit) => detours.get(exit) ?? exit), ...(this.#fallsThrough ? [onward] : [])]
    let jump = targets.length === 1 ? [branch(Op.br, targets)] : [get(way), branch(Op.brTable, targets)]
    for (const [exit, detour] of detours) {
      detour.body = jump
      jump = [detour, get(this.#carrierFor(exit) as number), branch(Op.br, [exit])]
    }
    onward.body = jump
    return [...code, ...(this.#fallsThrough ? [onward] : jump)]
  }

  #carrierFor(exit: Instruction): number | undefined {
    const type = valueTypeOf(exit)
    return type && this.#carriers.get(type)
  }
}

/** The type of the value that a branch to this block carries. */
export function valueTypeOf(label: Instruction): ValueType | undefined {
  return label.op === Op.loop || label.value === VOID ? undefined : (label.value as ValueType)
}
