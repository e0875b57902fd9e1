import fc from 'fast-check'
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { compareAscii } from '../../engine/src/locales/ascii-order.ts'
import { createTestDb } from '../src/create-test-db.ts'
import { connect, open, outcome, value } from './support/clients.ts'
import { lacks } from './support/provider.ts'

// The expected values are those of native PostgreSQL, with the locales of glibc 2.36.

const db = await createTestDb()
afterAll(() => db.close())

/** What the statements give, and the warnings on the way. Nothing lasts. */
async function run(sql) {
  const client = await connect(db)
  const warnings = []
  client.on('notice', ({ severity, message }) => severity === 'WARNING' && warnings.push(message))
  return { result: await value(client, `begin; ${sql}`), warnings }
}

const gives = async (sql, result) => expect(await run(sql)).toEqual({ result, warnings: [] })
const icu = (locale, more = '') => `create collation c (provider = icu, locale = '${locale}'${more});`
const libc = (locale) => `create collation c (locale = '${locale}');`
const sorted = (words, collation = 'c') =>
  `select string_agg(x, '|' order by x collate "${collation}") from string_to_table(reverse('${words}'), '|') y, reverse(y) x`

describe('ICU', () => {
  test.each([
    ['und-u-ks-level2', "'a' = 'A' collate c and 'a' <> 'á' collate c"],
    ['en-US-u-ks-level1', "'a' = 'Á' collate c"],
    ['und-u-ks-level1-kc-true', "'a' = 'á' collate c and 'a' <> 'A' collate c"],
    ['en-u-kn', "'a9' < 'a10' collate c"],
    ['und-u-ka-shifted', "'a-b' = 'ab' collate c"],
    ['und-u-kf-upper', "'A' < 'a' collate c"],
    ['und-u-kr-grek-latn', "'α' < 'a' collate c"],
    ['und@colStrength=secondary', "'a' = 'A' collate c"],
    ['sv-u-ks-level1', "'ä' = 'Ä' collate c and 'a' <> 'ä' collate c"],
    ['sv-u-kn-ka-shifted', "'ä9' < 'ä10' collate c and 'a-b' = 'ab' collate c"],
    ['tr-u-ks-level2', "'ı' = 'I' collate c and 'i' <> 'I' collate c"],
  ])('%s does what its options say', (locale, claim) =>
    gives(`${icu(locale, ', deterministic = false')} select ${claim}`, true),
  )

  test.each([
    ['sv-SE', 'a|z|ä'],
    ['sv_SE', 'a|z|ä'],
    ['de', 'a|ä|ad|af|z'],
    ['de-u-co-phonebk', 'a|ad|ä|af|z'],
    ['de@collation=phonebook', 'a|ad|ä|af|z'],
    ['cs', 'c|h|ch|i'],
    ['es', 'n|nz|ña|o'],
    ['fr-CA', 'cote|côte|coté|côté'],
    ['zh', '啊|波|中'],
  ])('%s sorts %s', (locale, words) => gives(icu(locale) + sorted(words), words))

  test.each([
    ['en-US-x-icu', 'a|b|É|Z'],
    ['de-x-icu', 'a|ä|z'],
    ['da-DK-x-icu', 'z|æ|ø|å'],
  ])('the collation %s is there', (name, words) => gives(sorted(words, name), words))

  test('equal texts meet in a hash join, and others seldom share a hash', () =>
    gives(
      `${icu('de-u-co-phonebk-ks-level1', ', deterministic = false')}
      set local enable_mergejoin = off; set local enable_nestloop = off;
      select array[count(*), count(distinct hashtextextended(a collate c, 0))]::int[]
      from (select 'Müller' || n from generate_series(1, 300) n) a (a)
      join (select 'MUELLER' || n from generate_series(1, 300) n) b (b) on a = b collate c`,
      [300, 300],
    ))

  test("an index keeps its language's order in a fork", async () => {
    const fork = await open({
      schema: `create table w (x text collate "sv-x-icu" primary key); insert into w values ('ä'), ('z'), ('a')`,
    })
    const query =
      "set enable_seqscan = off; insert into w values ('å'); select array(select x from w where x > 'b' order by x)"
    expect(await value(fork, query)).toEqual(['z', 'å', 'ä'])
  })

  test.each([
    ['und', "o'neil SMITH-jones 3rd élan ǆ a.b", "O'neil Smith-Jones 3rd Élan ǅ A.b"],
    ['tr', 'istanbul IŞIK', 'İstanbul Işık'],
    ['nl', 'ijssel', 'IJssel'],
    ['de', '', ''],
    ['en', 'añ😀b '.repeat(500), 'Añ😀B '.repeat(500)],
  ])('initcap under %s', (locale, text, expected) =>
    gives(`select initcap($$${text}$$ collate "${locale}-x-icu")`, expected),
  )

  test('an unknown language gets a warning, where PostgreSQL validates locales', async () => {
    const validates = await value(db, "select current_setting('icu_validation_level', true) is not null")
    const warnings = validates ? ['ICU locale "xx" has unknown language "xx"'] : []
    expect((await run(icu('xx'))).warnings).toEqual(warnings)
  })
})

describe.skipIf(lacks.engine)('libc', () => {
  test.each([
    ['default', 'a|b|É|Z'],
    ['en_US', 'Acme Inc|Acme™|Acme Zoo'],
    ['en_US.utf8', '1.B|1..B'],
  ])('the collation %s sorts %s', (name, words) => gives(sorted(words, name), words))

  test.each([
    ['sv_SE.utf8', 'a|z|å|ä|ö'],
    ['cs_CZ.UTF-8', 'c|h|ch|i|1'],
    ['C.utf8', 'A|Z|_|a|é'],
  ])('%s sorts %s', (locale, words) => gives(libc(locale) + sorted(words), words))

  test.each([
    ["upper('Straße ⓐ ᾳ ǆ')", 'STRAßE Ⓐ ᾼ Ǆ'],
    ["lower('İ ẞ Σ')", 'i ß σ'],
    ["initcap('ßa élan')", 'ßa Élan'],
    ["'ª' ~ '[[:lower:]]' and U&'\\00A0' !~ '\\s' and '€' ~ '[[:punct:]]'", true],
    ["to_char(1234.5, 'L9G999D99')", '$ 1,234.50'],
  ])('%s', (expression, expected) => gives(`select ${expression}`, expected))

  test.each([
    ['de_DE.utf8', '€ 1.234,50|-1.234,50 €|Montag Mo März Mär'],
    ['sv_SE.UTF-8', 'kr 1\u202f234,50|-1\u202f234,50 kr|Måndag Mån Mars Mar'],
    ['C', '  1,234.50|-$1,234.50|Monday Mon March Mar'],
  ])('numbers, money and dates under %s', (locale, expected) =>
    gives(
      `set lc_monetary = '${locale}'; set lc_numeric = '${locale}'; set lc_time = '${locale}';
      select concat_ws('|', to_char(1234.5, 'L9G999D99'), (-1234.5)::money, to_char(date '2024-03-04', 'TMDay TMDy TMMonth TMMon'))`,
      expected,
    ),
  )

  test("the option locale: 'C' has no currency sign", async () => {
    expect(await value(await open({ locale: 'C' }), "select to_char(1, 'L9')")).toBe('  1')
  })

  test.each([
    libc('nonsense'),
    libc('en-US'),
    libc('xx_XX.utf8'),
    libc('de_DE.nonsense'),
    "create collation c (lc_collate = 'C', lc_ctype = 'constructor')",
    ...['monetary', 'numeric', 'time', 'messages'].map((category) => `set lc_${category} = 'nonsense'`),
  ])('%s is refused', async (sql) => {
    expect(await outcome(run(sql))).toBe('22023')
  })

  test('a database has the locale that it is created with', async () => {
    const server = await open()
    expect(await outcome(server.query("create database x template template0 locale 'nonsense'"))).toBe('42809')
    await server.query("create database s template template0 locale 'sv_SE.utf8'")
    await server.query("create database i template template0 locale_provider icu icu_locale 'sv'")
    for (const database of ['s', 'i'])
      expect(await value(await connect(server, { database }), sorted('a|z|ä', 'default'))).toBe('a|z|ä')
  })

  test("the short cut inside the binary agrees with the engine's order", async () => {
    const unit = fc.constantFrom(...'aAbBzZ019 -_@`[{/:$\u0010')
    const words = [...new Set(fc.sample(fc.string({ unit, maxLength: 4 }), { seed: 1, numRuns: 3000 }))]
    const expected = words.toSorted((left, right) =>
      compareAscii(Buffer.from(left + right), 0, left.length, left.length, left.length + right.length),
    )
    expect(await value(db, 'select array_agg(x order by x) from unnest($1::text[]) x', [words])).toEqual(expected)
  })

  test('a sort, which goes by short keys, agrees with comparing each pair', async () => {
    const common = fc.constantFrom(...'aAbZz09 -_$€£éÉßæœøðþłŀ·ǆ½²ıжαあ中\u0301\u00ad\u{1f600}\u{e0100}')
    const any = fc.integer({ min: 0xa0, max: 0x33ff }).map((code) => String.fromCodePoint(code))
    const unit = fc.oneof({ arbitrary: common, weight: 5 }, any)
    const words = fc.sample(fc.string({ unit, maxLength: 12 }), { seed: 1, numRuns: 20_000 })
    const sql = `select array_agg(x) filter (where before > x)
      from (select x, lag(x) over (order by x) as before from unnest($1::text[]) x) pairs`
    expect(await value(db, sql, [words])).toBeNull()
  })
})

test.skipIf(lacks.engine).each([
  [icu('sv-u-kr-digit-latn'), /"sv-u-kr-digit-latn", Mayfly ignores the option kr-digit-latn; .* "server"/],
  [icu('sv-u-ks-level4'), /ignores the option ks-level4/],
  [icu('sv', ", rules = '&b < a'"), /adds the given rules to the root order/],
  [`select 'a' < 'B' collate "en-US-u-va-posix-x-icu"`, /ignores the option va-posix/],
  [libc('ja_JP.utf8'), /sorts as ICU does/],
  [libc('tr_TR.utf8'), /the case of i and I/],
  ["set lc_messages = 'de_DE.utf8'", /gives messages in English/],
])('what is not honoured gets one warning: %s', async (sql, message) => {
  expect((await run(sql)).warnings).toEqual([expect.stringMatching(message)])
})

test.skipIf(lacks.engine)('a locale that a script names, and that cannot be honoured, is warned of', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  await open({ schema: "set lc_messages = 'de_DE.utf8'" })
  expect(warn).toHaveBeenCalledWith(expect.stringMatching(/gives messages in English/), { code: 'MAYFLY_LOCALE' })
})
