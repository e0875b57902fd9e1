/**
 * A WebAssembly module as a tree. Calls, branches and globals point at objects instead of indices, so a pass can add
 * functions and blocks without renumbering anything.
 */
import { FIXED_EFFECTS, Op, type StackEffect, type ValueType, VOID } from './opcodes.ts'

export interface Signature {
  params: ValueType[]
  result?: ValueType
}

export interface Instruction {
  op: number
  /** A local's index, a memory offset, an i32 constant or a block type. */
  value: number
  /** The encoding of any other constant. */
  bytes?: Uint8Array
  body?: Instruction[]
  otherwise?: Instruction[]
  /** The blocks that a branch may go to, the default last. */
  targets?: Instruction[]
  callee?: Func
  signature?: Signature
  global?: Global
}

export interface Block extends Instruction {
  body: Instruction[]
}

export interface ImportName {
  module: string
  name: string
}

export interface Func {
  signature: Signature
  /** Parameters first. */
  locals: ValueType[]
  /** Empty for an import. */
  code: Block
  imported?: ImportName
}

export interface Global {
  type: ValueType
  mutable: boolean
  initial?: Instruction
  imported?: ImportName
}

export interface Module {
  functions: Func[]
  globals: Global[]
  /** The memory is always imported. */
  memory: ImportName
  table?: { size: number; imported?: ImportName }
  exportedFunctions: Map<string, Func>
  exportedGlobals: Map<string, Global>
  exportedTable?: string
  start?: Func
  elements: Array<{ offset: Instruction; functions: Func[] }>
  data: Array<{ offset: Instruction; bytes: Uint8Array }>
  customSections: Map<string, Uint8Array>
}

export function signatureKey({ params, result }: Signature): string {
  return `${params.join()}:${result ?? ''}`
}

export function addLocal(func: Func, type: ValueType): number {
  return func.locals.push(type) - 1
}

/** Calls `visit` for a sequence and for every sequence nested in it, inner ones first. `visit` may edit its own. */
export function eachSequence(code: Instruction[], visit: (sequence: Instruction[]) => void): void {
  for (const { body, otherwise } of code) {
    if (body) eachSequence(body, visit)
    if (otherwise) eachSequence(otherwise, visit)
  }
  visit(code)
}

/** Calls `visit` for every instruction, in the order written. */
export function eachInstruction(code: Instruction[], visit: (instruction: Instruction) => void): void {
  for (const instruction of code) {
    visit(instruction)
    if (instruction.body) eachInstruction(instruction.body, visit)
    if (instruction.otherwise) eachInstruction(instruction.otherwise, visit)
  }
}

export function stackEffect(instruction: Instruction, func: Func): StackEffect {
  const { op, value, callee, global } = instruction
  if (instruction.body) return { pops: op === Op.if ? 1 : 0, push: value === VOID ? undefined : (value as ValueType) }
  if (op === Op.localGet) return { pops: 0, push: func.locals[value] }
  if (op === Op.localTee) return { pops: 1, push: func.locals[value] }
  if (op === Op.globalGet) return { pops: 0, push: global?.type }
  const signature = callee?.signature ?? instruction.signature
  if (signature) return { pops: signature.params.length + (callee ? 0 : 1), push: signature.result }
  const effect = FIXED_EFFECTS.get(op)
  if (!effect) throw new Error(`unsupported opcode 0x${op.toString(16)}`)
  return effect
}
