/** Ways to put the engine in front of a function that stays in the binary. */
import { ENGINE_MODULE } from '../../src/manifest.ts'
import { addFunction, addImport, call, get, setBody, takingWords } from '../wasm/builders.ts'
import type { Func, Instruction } from '../wasm/module.ts'
import type { ValueType } from '../wasm/opcodes.ts'
import type { Binary } from './binary.ts'

/** A system call of `count` words. */
export function engineFunction({ module }: Binary, name: string, count: number, result?: ValueType): Func {
  return addImport(module, { module: ENGINE_MODULE, name }, takingWords(count, result))
}

/** Calls `func` with the caller's own arguments. */
export function passOn(func: Func): Instruction[] {
  return [...func.signature.params.map((_, index) => get(index)), call(func)]
}

/** Gives `func` a new body, which can call the old one. Returns the old one. */
export function wrap(binary: Binary, func: Func, body: (original: Func) => Instruction[], locals: ValueType[]): Func {
  const original = Object.assign(addFunction(binary.module, func.signature, []), {
    code: func.code,
    locals: func.locals,
  })
  setBody(func, body(original), locals)
  return original
}
