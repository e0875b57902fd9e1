import fc from 'fast-check'
import { expect, test } from 'vitest'
import { comparerFor } from '../../engine/src/dictionary-order.ts'
import { column, open, value } from './support/clients.ts'
import { lacks } from './support/provider.ts'

test.each([
  ['und-u-ks-level2', "'a' = 'A' collate c and 'a' <> 'á' collate c"],
  ['en-US-u-ks-level1', "'a' = 'Á' collate c"],
  ['und-u-ks-level1-kc-true', "'a' = 'á' collate c and 'a' <> 'A' collate c"],
  ['en-u-kn', "'a9' < 'a10' collate c"],
  ['und-u-ka-shifted', "'a-b' = 'ab' collate c"],
  ['und-u-kf-upper', "'A' < 'a' collate c"],
  ['und@colStrength=secondary', "'a' = 'A' collate c"],
])('the ICU collation %s does what its options say', async (locale, claim) => {
  const db = await open()
  expect(
    await value(
      db,
      `create collation c (provider = icu, locale = '${locale}', deterministic = false); select ${claim}`,
    ),
  ).toBe(true)
})

test.each(['en-US-x-icu', ...(lacks.engine ? [] : ['en_US', 'en_US.utf8'])])(
  'the collation %s is there, and sorts as a dictionary does',
  async (name) => {
    expect(
      await column(await open(), `select x from unnest('{b,É,a,Z}'::text[]) x order by x collate "${name}"`),
    ).toEqual(['a', 'b', 'É', 'Z'])
  },
)

test.skipIf(lacks.engine)("the short cut inside the binary agrees with the engine's order", async () => {
  const unit = fc.constantFrom(...'aAbBzZ019 -_@`[{/:$é\u0010')
  const words = [...new Set(fc.sample(fc.string({ unit, maxLength: 4 }), { seed: 1, numRuns: 3000 }))]
  const comparer = comparerFor('en_US.utf8')
  const expected = words.toSorted((left, right) => {
    const [bytes, middle] = [Buffer.from(left + right), Buffer.byteLength(left)]
    return comparer(bytes, 0, middle, middle, bytes.length) || Buffer.from(left).compare(Buffer.from(right))
  })
  expect(await value(await open(), 'select array_agg(x order by x) from unnest($1::text[]) x', [words])).toEqual(
    expected,
  )
})
