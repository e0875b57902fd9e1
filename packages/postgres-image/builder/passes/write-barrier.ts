/**
 * Makes code note which pages it writes, as a processor's dirty bits do. The engine then saves and restores only those.
 * Stores to a function's own C stack frame go unnoted, since the used part of the stack is copied whole.
 */
import { Address, BARRIER_REACH, PAGE_SHIFT } from '../../src/layout.ts'
import { call, get, i32, op, set, tee, when } from '../wasm/builders.ts'
import {
  addLocal,
  eachInstruction,
  eachSequence,
  type Func,
  type Global,
  type Instruction,
  type Module,
  stackEffect,
} from '../wasm/module.ts'
import { I32, I64, isStore, Op, SIZE_OF, type ValueType } from '../wasm/opcodes.ts'
import { addBulkFunction, bulkInstruction } from './bulk-memory.ts'

const MAX_UNADDED_OFFSET = BARRIER_REACH - SIZE_OF[I64]

/** A value on the operand stack, and what is known of where it came from. */
interface Operand {
  type: ValueType
  local?: number
  constant?: number
  inFrame?: boolean
}

const pageOf = (address: Instruction[]): Instruction[] => [...address, i32(PAGE_SHIFT), op(Op.i32ShrU)]
const mark = (page: Instruction[]): Instruction[] => [...page, i32(1), op(Op.i32Store8, Address.dirtyMap)]

export function addWriteBarriers(module: Module, stackPointer: Global | undefined): void {
  const functions = [...module.functions]
  const bulk = new Map(
    [Op.memoryCopy, Op.memoryFill].map((code) => [code as number, addBulkFunction(module, code, markRange())]),
  )
  for (const func of functions) {
    const barrier = new FunctionBarrier(func, findFramePointer(func, stackPointer), bulk)
    eachSequence(func.code.body, (sequence) => barrier.rewrite(sequence))
  }
}

/** Marks the range of a `memory.copy` or `memory.fill`, whose operands are the function's parameters. */
function markRange(): Instruction[] {
  const [target, length] = [get(0), get(2)]
  const firstPage = pageOf([target])
  const lastPage = pageOf([target, length, op(Op.i32Add), i32(1), op(Op.i32Sub)])
  const pages = [...lastPage, ...firstPage, op(Op.i32Sub), i32(1), op(Op.i32Add)]
  const markAll = [...firstPage, i32(Address.dirtyMap), op(Op.i32Add), i32(1), ...pages, bulkInstruction(Op.memoryFill)]
  // A range that wraps round is about to trap, and must not take the memory past the map with it.
  const isLong = [length, i32(BARRIER_REACH), op(Op.i32GtU), ...lastPage, ...firstPage, op(Op.i32GeU), op(Op.i32And)]
  return [...mark(firstPage), ...isLong, when(markAll)]
}

/** The local that holds the C stack frame's address, if the function opens by setting one and never sets it again. */
function findFramePointer(func: Func, stackPointer: Global | undefined): number | undefined {
  const [read, size, adjust, assign] = func.code.body
  const opensFrame =
    read?.op === Op.globalGet &&
    read.global === stackPointer &&
    size?.op === Op.i32Const &&
    (adjust?.op === Op.i32Sub || adjust?.op === Op.i32Add) &&
    assigns(assign)
  if (!opensFrame) return undefined
  let assignments = 0
  eachInstruction(func.code.body, (instruction) => {
    if (assigns(instruction) && instruction.value === assign.value) assignments++
  })
  return assignments === 1 ? assign.value : undefined
}

function assigns(instruction: Instruction | undefined): boolean {
  return instruction?.op === Op.localSet || instruction?.op === Op.localTee
}

class FunctionBarrier {
  readonly #func: Func
  readonly #framePointer: number | undefined
  readonly #bulk: Map<number, Func>
  readonly #scratch = new Map<ValueType | 'address', number>()
  #stack: Operand[] = []
  /** Marks that still stand. Any call may suspend, and the engine then clears them. */
  readonly #markedLocals = new Set<number>()
  readonly #markedPages = new Set<number>()

  constructor(func: Func, framePointer: number | undefined, bulk: Map<number, Func>) {
    this.#func = func
    this.#framePointer = framePointer
    this.#bulk = bulk
  }

  rewrite(sequence: Instruction[]): void {
    this.#stack = []
    this.#forgetMarks()
    for (const instruction of sequence.splice(0)) {
      const { pops, push } = stackEffect(instruction, this.#func)
      const operands = this.#stack.splice(this.#stack.length - pops)
      const bulk = this.#bulk.get(instruction.op)
      if (isStore(instruction.op)) sequence.push(...this.#store(instruction, operands[0], operands[1].type))
      else sequence.push(bulk ? call(bulk) : instruction)
      this.#forgetWhatChanges(instruction)
      if (push) this.#stack.push(this.#describe(instruction, push, operands))
    }
  }

  #store(instruction: Instruction, address: Operand, valueType: ValueType): Instruction[] {
    const offset = instruction.value
    const near = offset <= MAX_UNADDED_OFFSET
    const markFrom = (local: number): Instruction[] =>
      mark(pageOf(near ? [get(local)] : [get(local), i32(offset), op(Op.i32Add)]))

    if (address.inFrame) return [instruction]
    if (address.constant !== undefined) {
      const page = (address.constant + offset) >>> PAGE_SHIFT
      // The first page holds the control words, which belong to no process.
      if (page === 0 || this.#markedPages.has(page)) return [instruction]
      this.#markedPages.add(page)
      return [instruction, ...mark([i32(page)])]
    }
    if (address.local !== undefined) {
      if (near && this.#markedLocals.has(address.local)) return [instruction]
      if (near) this.#markedLocals.add(address.local)
      return [instruction, ...markFrom(address.local)]
    }
    const [base, value] = [this.#scratchLocal('address'), this.#scratchLocal(valueType)]
    return [set(value), tee(base), get(value), instruction, ...markFrom(base)]
  }

  #describe({ op: code, value }: Instruction, type: ValueType, operands: Operand[]): Operand {
    if (code === Op.localGet || code === Op.localTee)
      return { type, local: value, inFrame: value === this.#framePointer }
    if (code === Op.i32Const) return { type, constant: value }
    return { type, inFrame: code === Op.i32Add && operands[0].inFrame && operands[1].constant !== undefined }
  }

  #forgetWhatChanges(instruction: Instruction): void {
    const { op: code, value, body } = instruction
    if (body || code === Op.call || code === Op.callIndirect) this.#forgetMarks()
    if (assigns(instruction)) this.#markedLocals.delete(value)
    if (body || assigns(instruction)) {
      for (const operand of this.#stack) if (body || operand.local === value) operand.local = undefined
    }
    if (code === Op.select) this.#stack.push({ type: (this.#stack.pop() as Operand).type })
  }

  #forgetMarks(): void {
    this.#markedLocals.clear()
    this.#markedPages.clear()
  }

  #scratchLocal(key: ValueType | 'address'): number {
    const local = this.#scratch.get(key) ?? addLocal(this.#func, key === 'address' ? I32 : key)
    this.#scratch.set(key, local)
    return local
  }
}
