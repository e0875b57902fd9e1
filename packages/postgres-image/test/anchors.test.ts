import { expect, test } from 'vitest'
import { Binary, replaceOnce } from '../builder/postgres/binary.ts'
import { addFunction, i32, op, takingWords } from '../builder/wasm/builders.ts'
import { Op } from '../builder/wasm/opcodes.ts'
import { emptyModule } from './support/random-module.ts'

const ADDRESS = { once: 5000, twice: 5005 }

function binary() {
  const module = emptyModule()
  module.data = [{ offset: i32(ADDRESS.once), bytes: Buffer.from('once\0twice\0unused\0') }]
  const using = (...addresses) =>
    addFunction(
      module,
      takingWords(0),
      addresses.flatMap((address) => [i32(address), op(Op.drop)]),
    )
  const functions = [using(ADDRESS.once, ADDRESS.twice, ADDRESS.twice), using(ADDRESS.twice)]
  return { binary: new Binary(module), functions }
}

test('an anchor must match exactly once', () => {
  const { binary: found, functions } = binary()
  expect(found.mentioning('once')).toBe(functions[0])
  expect(() => found.mentioning('twice')).toThrow(/exactly one function that mentions "twice".* found 2/)
  expect(() => found.mentioning('unused')).toThrow(/exactly one string "unused".* found 0/)
  expect(() => found.exported('fork')).toThrow(/exported function fork.* found 0/)
})

test('so must a patch', () => {
  const [func] = binary().functions
  expect(() => replaceOnce('patch', func, [i32(1)], [i32(2)])).toThrow('found 0')
  expect(() => replaceOnce('patch', func, [i32(ADDRESS.twice)], [i32(2)])).toThrow('found 2')
})
