import fc from 'fast-check'
import { expect, test } from 'vitest'
import { comparerFor, unicodeComparer } from '../src/dictionary-order.ts'

function compare(comparer, left, right) {
  const [bytes, middle] = [Buffer.from(left + right), Buffer.byteLength(left)]
  return Math.sign(comparer(bytes, 0, middle, middle, bytes.length)) + 0
}

const sorted = (locale, words) => words.toReversed().sort((left, right) => compare(comparerFor(locale), left, right))

test.each([
  // As `sort` prints them under glibc 2.36.
  [
    'en_US.utf8',
    [
      '$a',
      '1-1',
      '11',
      '12',
      '1-3',
      'a',
      'A',
      'a b',
      'a-b',
      'a_b',
      'ab',
      'A b',
      'a c',
      'b',
      'B',
      '_c',
      'e',
      'é',
      'f',
      '~z',
    ],
  ],
  ['sv_SE.utf8', ['a', 'z', 'å', 'ä', 'ö']],
  ['C.utf8', ['A', 'Z', '_', 'a', 'é']],
])('%s', (locale, words) => {
  expect(sorted(locale, words)).toEqual(words)
})

test('the short cut for ASCII gives the order of the general way', () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary-ascii', maxLength: 4 }),
    fc.string({ unit: fc.constantFrom('a', 'A', 'b', ' ', '-', '1', 'é', '\u0301', '—', 'ß'), maxLength: 5 }),
  )
  const [quick, general] = [comparerFor('en_US.utf8'), unicodeComparer('en')]
  const property = fc.property(
    text,
    text,
    (left, right) => compare(quick, left, right) === compare(general, left, right),
  )
  fc.assert(property, { seed: 1, numRuns: 20_000 })
})
