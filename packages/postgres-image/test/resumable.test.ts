import { expect, test } from 'vitest'
import {
  addFunction,
  addImport,
  block,
  branch,
  call,
  callIndirect,
  get,
  i32,
  op,
  set,
  setBody,
  takingWords,
  tee,
  when,
} from '../builder/wasm/builders.ts'
import { I32, Op } from '../builder/wasm/opcodes.ts'
import { Address, BARRIER_REACH, PAGE_SIZE } from '../src/layout.ts'
import { DATA, emptyModule, randomModule } from './support/random-module.ts'
import { dataOf, runOriginal, runRewritten } from './support/run-module.ts'

const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1)

test('suspended at every call, a module does what the original does', () => {
  let suspensions = 0
  for (const seed of seeds(150)) {
    const module = randomModule(seed)
    const [expected, actual] = [runOriginal(module), runRewritten(module)]
    expect(actual.calls, `seed ${seed}`).toEqual(expected.calls)
    expect(actual.data.equals(expected.data), `seed ${seed}`).toBe(true)
    suspensions += actual.calls.length
  }
  expect(suspensions).toBeGreaterThan(15_000)
})

test('so does one whose functions have all been split into pieces', () => {
  for (const seed of seeds(120 * Number(process.env.STRESS_RUNS ?? 1))) {
    const module = randomModule(seed)
    const limits = { huge: 0, piece: 20 + seed, smallest: 12, cases: 1 }
    const [expected, actual] = [runOriginal(module), runRewritten(module, undefined, limits)]
    expect(actual.calls, `seed ${seed}`).toEqual(expected.calls)
    expect(actual.data.equals(expected.data), `seed ${seed}`).toBe(true)
  }
})

test('between two suspensions, every changed byte lies in a marked page or within reach of one', () => {
  let changes = 0
  for (const seed of seeds(60)) {
    let before = Buffer.alloc(DATA.size)
    runRewritten(randomModule(seed), ({ memory }) => {
      const marks = new Uint8Array(memory.buffer, Address.dirtyMap + DATA.start / PAGE_SIZE, DATA.size / PAGE_SIZE)
      const after = dataOf(memory)
      for (const [page, marked] of marks.entries()) {
        const [start, end] = [page * PAGE_SIZE + (marks[page - 1] ? BARRIER_REACH : 0), (page + 1) * PAGE_SIZE]
        if (marked) changes++
        else if (after.compare(before, start, end, start, end) !== 0)
          expect.fail(`seed ${seed}: page ${page} changed unmarked`)
      }
      marks.fill(0)
      before = after
    })
  }
  expect(changes).toBeGreaterThan(1000)
})

test('a loop around another is suspended, and keeps its locals', () => {
  const module = emptyModule()
  const effect = addImport(module, { module: 'env', name: 'effect' }, takingWords(1, I32))
  const [outer, inner, sum] = [0, 1, 2]
  const repeat = (counter, times, body) => {
    const loop = { ...block(), op: Op.loop }
    loop.body = [...body, get(counter), i32(1), op(Op.i32Sub), tee(counter), branch(Op.brIf, [loop])]
    return [i32(times), set(counter), loop]
  }
  const summing = repeat(outer, 100, repeat(inner, 100, [get(sum), get(outer), op(Op.i32Add), set(sum)]))
  const main = addFunction(module, takingWords(0), [...summing, get(sum), call(effect), op(Op.drop)], [I32, I32, I32])
  module.elements = [{ offset: i32(1), functions: [main] }]

  let suspensions = 0
  expect(runRewritten(module, () => suspensions++).calls).toEqual([505_000])
  expect(suspensions).toBeGreaterThan(5)
  expect(suspensions).toBeLessThan(100)
})

/** `main` reports `depth + (depth - 1) + … + 1`, summed by recursion. */
function summing(depth, recurse) {
  const module = emptyModule()
  const effect = addImport(module, { module: 'env', name: 'effect' }, takingWords(1, I32))
  const sum = addFunction(module, takingWords(1, I32), [])
  const stop = [get(0), op(Op.i32Eqz), when([i32(0), op(Op.return)])]
  setBody(sum, [...stop, get(0), get(0), i32(1), op(Op.i32Sub), ...recurse(sum), op(Op.i32Add)])
  const main = addFunction(module, takingWords(0), [i32(depth), call(sum), call(effect), op(Op.drop)])
  module.elements = [{ offset: i32(1), functions: [main, sum] }]
  return module
}

test.each([
  ['direct', (sum) => [call(sum)]],
  ['indirect', (sum) => [i32(2), callIndirect(sum.signature)]],
])('%s recursion goes far deeper than the native stack allows, and then ends in an error', (_, recurse) => {
  const depth = 200_000
  expect(() => runOriginal(summing(depth, recurse))).toThrow('Maximum call stack size exceeded')
  expect(runRewritten(summing(depth, recurse)).calls).toEqual([((depth * (depth + 1)) / 2) | 0])
  expect(() => runRewritten(summing(100 * depth, recurse))).toThrow('call stack exhausted')
})

test('a call pushed on a suspended stack runs first, and leaves the result of the suspended call alone', () => {
  const module = emptyModule()
  const effect = addImport(module, { module: 'env', name: 'effect' }, takingWords(1, I32))
  const main = addFunction(module, takingWords(0), [i32(1), call(effect), call(effect), op(Op.drop)])
  const handler = addFunction(module, takingWords(1, I32), [get(0), call(effect)])
  module.elements = [{ offset: i32(1), functions: [main, handler] }]

  const [first, answer] = runOriginal(module).calls
  let signals = 1
  expect(runRewritten(module, ({ stack }) => signals-- > 0 && stack.pushCall(2, 15)).calls).toEqual([first, 15, answer])
})
