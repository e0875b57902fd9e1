/**
 * Rewrites `glibc-locales.txt` and `glibc-orders.txt` from this machine's glibc; they now hold 2.36's. The build does
 * not run this, as it needs only Node. Run it with `node --import tsx`.
 */
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { GlibcLocale, LocaleTable } from '../../src/locale-data.ts'
import { orderOf, orderTable } from './glibc-order.ts'
import { I18N_DIRECTORY, linesOf, textOf } from './glibc-source.ts'

const NUMERIC = 'decimal_point thousands_sep grouping'.split(' ')
const MONETARY = `int_curr_symbol currency_symbol mon_decimal_point mon_thousands_sep mon_grouping positive_sign
  negative_sign int_frac_digits frac_digits p_cs_precedes p_sep_by_space n_cs_precedes n_sep_by_space p_sign_posn
  n_sign_posn`.split(/\s+/)
const NAMES = { a: 'abday', A: 'day', b: 'abmon', B: 'mon' }

function wordsOf(locale: string, category: string, keyword: string): string[] {
  const lines = linesOf(locale, category)
  if (lines[0][0] === 'copy') return wordsOf(textOf(lines[0][1]), category, keyword)
  const line = lines.find(([first]) => first === keyword)
  if (!line) throw new Error(`${locale} has no ${keyword}`)
  return line.slice(1)
}

function fieldOf(locale: string, category: string, keyword: string): string | number {
  const words = wordsOf(locale, category, keyword)
  // A grouping is a string with a byte for each number.
  if (keyword.endsWith('grouping')) return String.fromCharCode(...words.map(Number).filter((size) => size > 0))
  return words[0].startsWith('"') ? textOf(words[0]) : Number(words[0])
}

function describe(name: string): GlibcLocale {
  const names = Object.entries(NAMES).map(([letter, keyword]) => [
    letter,
    wordsOf(name, 'LC_TIME', keyword).map(textOf),
  ])
  return {
    characterSets: [],
    numeric: NUMERIC.map((keyword) => String(fieldOf(name, 'LC_NUMERIC', keyword))),
    monetary: MONETARY.map((keyword) => fieldOf(name, 'LC_MONETARY', keyword)),
    names: Object.fromEntries(names),
    order: orderOf(name),
  }
}

const locales: LocaleTable = {}
for (const line of readFileSync(join(I18N_DIRECTORY, 'SUPPORTED'), 'utf8').trim().split('\n')) {
  const [fullName, characterSet] = line.split(' ')
  const name = fullName.replace(/\.[^@]*/, '')
  if (name === 'C') continue
  locales[name] ??= describe(name)
  if (characterSet !== 'UTF-8') locales[name].characterSets.push(characterSet.toLowerCase().replace(/[^a-z0-9]/g, ''))
}
const orders = orderTable(new Set(Object.values(locales).flatMap(({ order }) => order ?? [])))

/** JSON with a line for each locale, block and tailoring, so that a change can be read. */
function write(name: string, table: object): void {
  const json = JSON.stringify(table).replace(/,(?="(\d+|[a-z]{2,3}_[A-Z]{2}[@a-z]*)":)/g, ',\n')
  writeFileSync(new URL(`glibc-${name}.txt`, import.meta.url), `${json}\n`)
}
write('locales', locales)
write('orders', orders)
