/** The case and class of characters outside ASCII, from their Unicode properties, by the rules that glibc follows. */

type CharacterFunction = (code: number) => number

const MAX_CODE_POINT = 0x10ffff
const ALPHA = /[\p{Alphabetic}\p{Nd}]/u
/** Those that do not break a line are no spaces. */
const SPACE = /(?![\u00a0\u2007\u202f])\p{Z}/u
const UNPRINTABLE = /[\p{Cn}\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/u
const TITLE_CASE = /\p{Lt}/u
/** How far the capitals of Greek letters with an iota beneath lie after them. */
const IOTA_CAPITAL_DISTANCES = [8, 9]

/** One character always becomes one: `ß` stays, as its capital is `SS`. */
function upper(character: string): string {
  const capital = character.toUpperCase()
  if ([...capital].length === 1) return capital
  const titles = IOTA_CAPITAL_DISTANCES.map((distance) => String.fromCodePoint(codeOf(character) + distance))
  return titles.find((title) => TITLE_CASE.test(title) && title.toLowerCase() === character) ?? character
}

/** `İ` loses the dot that would follow. */
const lower = (character: string): string => [...character.toLowerCase()][0]
const codeOf = (character: string): number => character.codePointAt(0) as number

function remembering(compute: (character: string) => number, otherwise: CharacterFunction): CharacterFunction {
  const known = new Map<number, number>()
  return (code) => {
    let result = known.get(code)
    if (result !== undefined) return result
    if (code >>> 0 > MAX_CODE_POINT) return otherwise(code)
    result = compute(String.fromCodePoint(code))
    known.set(code, result)
    return result
  }
}

const mapping = (map: (character: string) => string): CharacterFunction =>
  remembering(
    (character) => codeOf(map(character)),
    (code) => code,
  )
const test = (holds: (character: string) => boolean): CharacterFunction =>
  remembering(
    (character) => Number(holds(character)),
    () => 0,
  )

export const CHARACTER_FUNCTIONS = {
  towupper: mapping(upper),
  towlower: mapping(lower),
  iswalpha: test((character) => ALPHA.test(character)),
  iswupper: test((character) => lower(character) !== character || /\p{Uppercase}/u.test(character)),
  iswlower: test((character) => upper(character) !== character || /\p{Lowercase}/u.test(character)),
  iswspace: test((character) => SPACE.test(character)),
  iswprint: test((character) => !UNPRINTABLE.test(character)),
  iswpunct: test((character) => ![UNPRINTABLE, SPACE, ALPHA].some((kind) => kind.test(character))),
}
