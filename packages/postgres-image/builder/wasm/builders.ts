/** Shorthand for writing instructions. */
import type { Block, Func, Global, ImportName, Instruction, Module, Signature } from './module.ts'
import { CONST_OF, I32, I64, LOAD_OF, Op, SIZE_OF, STORE_OF, type ValueType, VOID } from './opcodes.ts'

export const op = (code: number, value: number = 0): Instruction => ({ op: code, value })
export const i32 = (value: number): Instruction => op(Op.i32Const, value)
export const get = (local: number): Instruction => op(Op.localGet, local)
export const set = (local: number): Instruction => op(Op.localSet, local)
export const tee = (local: number): Instruction => op(Op.localTee, local)
export const load = (offset: number, type: ValueType = I32): Instruction => op(LOAD_OF[type], offset)
export const store = (offset: number, type: ValueType = I32): Instruction => op(STORE_OF[type], offset)
export const getGlobal = (global: Global): Instruction => ({ op: Op.globalGet, value: 0, global })
export const setGlobal = (global: Global): Instruction => ({ op: Op.globalSet, value: 0, global })
export const call = (callee: Func): Instruction => ({ op: Op.call, value: 0, callee })
export const callIndirect = (signature: Signature): Instruction => ({ op: Op.callIndirect, value: 0, signature })
export const branch = (code: number, targets: Instruction[]): Instruction => ({ op: code, value: 0, targets })
export const block = (body: Instruction[] = [], type: number = VOID): Block => ({ op: Op.block, value: type, body })
export const when = (body: Instruction[]): Block => ({ op: Op.if, value: VOID, body })

export function zero(type: ValueType): Instruction {
  if (type === I32) return i32(0)
  return { op: CONST_OF[type], value: 0, bytes: new Uint8Array(type === I64 ? 1 : SIZE_OF[type]) }
}

/** Reads the word at a fixed address. */
export const loadWord = (address: number): Instruction[] => [i32(0), load(address)]
export const storeWord = (address: number, value: Instruction[]): Instruction[] => [i32(0), ...value, store(address)]
export const addToWord = (address: number, amount: Instruction): Instruction[] =>
  storeWord(address, [...loadWord(address), amount, op(Op.i32Add)])

/** Takes one from the word at a fixed address, and calls `func` if that leaves none. */
export const countDown = (address: number, func: Func): Instruction[] => [
  ...addToWord(address, i32(-1)),
  ...[...loadWord(address), op(Op.i32Eqz), when([call(func)])],
]

/** A signature of `count` i32 parameters. */
export const takingWords = (count: number, result?: ValueType): Signature => ({
  params: Array(count).fill(I32),
  result,
})

export function setBody(func: Func, body: Instruction[], locals: ValueType[] = []): Func {
  func.imported = undefined
  func.locals = [...func.signature.params, ...locals]
  func.code = block(body, func.signature.result)
  return func
}

export function addFunction(module: Module, signature: Signature, body: Instruction[], locals: ValueType[] = []): Func {
  const func = setBody({ signature, locals: [], code: block() }, body, locals)
  module.functions.push(func)
  return func
}

export function addImport(module: Module, imported: ImportName, signature: Signature): Func {
  return Object.assign(addFunction(module, signature, []), { imported })
}
