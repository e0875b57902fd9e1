import { expect, test } from 'vitest'
import { foldGlobals } from '../builder/passes/constant-globals.ts'
import {
  addFunction,
  block,
  branch,
  get,
  getGlobal,
  i32,
  load,
  op,
  set,
  takingWords,
  tee,
  when,
} from '../builder/wasm/builders.ts'
import { I32, Op, VOID } from '../builder/wasm/opcodes.ts'
import { emptyModule } from './support/random-module.ts'

const global = { type: I32, mutable: false }
const base = getGlobal(global)
const add = op(Op.i32Add)

function folded(...body) {
  const func = addFunction(emptyModule(), takingWords(1, I32), body, [I32])
  foldGlobals(func, new Map([[global, 4096]]))
  return func.code.body
}

test('an address becomes one constant, also by way of a local', () => {
  expect(folded(base, i32(8), add, load(4))).toEqual([i32(4108), load(0)])
  expect(folded(i32(8), base, tee(1), add, get(1), add)).toEqual([i32(8200)])
  expect(folded(base, set(1), get(0), when([]), get(1)).at(-1)).toEqual(i32(4096))
})

test('a local that may hold something else is still read', () => {
  expect(folded(base, set(1), get(0), when([get(0), set(1)]), get(1)).at(-1)).toEqual(get(1))

  const skip = block()
  skip.body = [get(0), branch(Op.brIf, [skip]), base, set(1)]
  expect(folded(skip, get(1)).at(-1)).toEqual(get(1))

  const loop = { op: Op.loop, value: VOID, body: [] }
  loop.body = [get(1), i32(1), op(Op.i32Sub), tee(1), branch(Op.brIf, [loop])]
  expect(folded(base, set(1), loop, i32(0)).slice(0, 2)).toEqual([i32(4096), set(1)])
  expect(loop.body[0]).toEqual(get(1))
})
