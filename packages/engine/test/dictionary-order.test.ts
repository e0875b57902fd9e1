import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { compareAscii } from '../src/locales/ascii-order.ts'
import { comparerFor } from '../src/locales/dictionary-order.ts'

const table = (name) =>
  JSON.parse(readFileSync(new URL(`../../postgres-image/builder/locales/glibc-${name}.txt`, import.meta.url), 'utf8'))
const byName = table('locales')
const locales = { orders: table('orders'), find: (name) => byName[name] }

function compare(comparer, left, right) {
  const [bytes, middle] = [Buffer.from(left + right), Buffer.byteLength(left)]
  return Math.sign(comparer(bytes, 0, middle, middle, bytes.length)) + 0
}

// As `sort` prints them under glibc 2.36.
test.each([
  ['en_US', '$a|1-1|11|12|1-3|a|A|a b|a-b|a_b|ab|A b|a c|b|B|_c|e|é|f|~z'],
  ['en_US', '½|1.B|1..B|Acme Inc|Acme™|Acme Zoo|ss|ß|st|α|я|中'],
  ['en_US', 'cote|coté|côte|côté'],
  ['fr_CA', 'A|a|cote|côte|coté|côté'],
  ['sv_SE', 'a|v|w|z|å|ä|ö'],
  ['es_ES', 'a c|ab|nz|ña'],
  ['cs_CZ', 'c|cz|č|h|ch|Ch|i|1'],
  ['C', 'A|Z|_|a|é'],
])('%s sorts %s', (locale, text) => {
  const [words, comparer] = [text.split('|'), comparerFor(locales, locale)]
  expect(words.toReversed().sort((left, right) => compare(comparer, left, right))).toEqual(words)
})

test('the short cut for ASCII gives the order of the general way', () => {
  const unit = fc.oneof(
    fc.string({ unit: 'binary-ascii', minLength: 1, maxLength: 1 }).filter((character) => character !== '\0'),
    fc.constantFrom(...'aAb1$ -.é\u0301ß'),
  )
  const ignored = fc.constantFrom('', '', '.', '..', '-', '\t', '\x0f', '\x7f')
  const pair = fc.array(fc.tuple(unit, ignored, ignored, fc.oneof({ arbitrary: fc.constant(null), weight: 5 }, unit)), {
    maxLength: 4,
  })
  const general = comparerFor(locales, 'en_US')
  const quick = (...texts) => compareAscii(...texts) ?? general(...texts)
  const property = fc.property(pair, (parts) => {
    const left = parts.map(([same, mark]) => same + mark).join('')
    const right = parts.map(([same, , mark, other]) => (other ?? same) + mark).join('')
    return compare(quick, left, right) === compare(general, left, right)
  })
  fc.assert(property, { seed: 1, numRuns: 10_000 })
})

test('every English locale has the alphabet that the short cut in the binary assumes', () => {
  const english = Object.entries(byName).filter(([name]) => name.startsWith('en_'))
  const orders = new Set(english.map(([, { order }]) => order))
  expect([...orders].flatMap((order) => locales.orders.tailorings[order].entries)).toEqual([])
})
