/** The dictionary order of American English for ASCII, which is most of what tests sort, without reading any table. */

export const ASCII_COUNT = 128
export const ASCII_ORDER = '$0123456789abcdefghijklmnopqrstuvwxyz'
/** Each character's place in the alphabet, from 1; 0 for those ignored at first. */
export const WEIGHTS: Uint8Array = Uint8Array.from(
  { length: ASCII_COUNT },
  (_, code) => ASCII_ORDER.indexOf(String.fromCharCode(code).toLowerCase()) + 1,
)
/** Where all else is equal: control characters, then white space and punctuation, and then the alphabet. */
const TIE_WEIGHTS = WEIGHTS.map((weight, code) => {
  if (weight > 0) return 2 * ASCII_COUNT - 1
  return /[\s!-~]/.test(String.fromCharCode(code)) ? ASCII_COUNT + code : code
})
const FIRST_LETTER = ASCII_ORDER.indexOf('a') + 1

/** Undefined if it meets a character outside ASCII before the answer is known. */
export function compareAscii(
  bytes: Uint8Array,
  aStart: number,
  aEnd: number,
  bStart: number,
  bEnd: number,
): number | undefined {
  let byCase = 0
  for (let a = aStart, b = bStart; ; a++, b++) {
    while (a < aEnd && bytes[a] < ASCII_COUNT && WEIGHTS[bytes[a]] === 0) a++
    while (b < bEnd && bytes[b] < ASCII_COUNT && WEIGHTS[bytes[b]] === 0) b++
    const left = a < aEnd ? bytes[a] : 0
    const right = b < bEnd ? bytes[b] : 0
    if (left >= ASCII_COUNT || right >= ASCII_COUNT) return undefined
    if (WEIGHTS[left] !== WEIGHTS[right]) return WEIGHTS[left] - WEIGHTS[right]
    if (left === 0) break
    // Lower case has the higher code, and sorts first.
    byCase ||= right - left
  }
  const byAccents = digitsPassedOver(bytes, bStart, bEnd) - digitsPassedOver(bytes, aStart, aEnd)
  if (byAccents !== 0 || byCase !== 0) return byAccents || byCase
  for (let a = aStart, b = bStart; a < aEnd && b < bEnd; a++, b++) {
    if (bytes[a] !== bytes[b]) return TIE_WEIGHTS[bytes[a]] - TIE_WEIGHTS[bytes[b]]
  }
  return aEnd - aStart - (bEnd - bStart)
}

/** In comparing accents, glibc misses the last but one of the other characters before a letter: `1.B`, then `1..B`. */
function digitsPassedOver(bytes: Uint8Array, start: number, end: number): number {
  let count = 0
  for (let at = start + 2; at < end; at++) {
    if (WEIGHTS[bytes[at]] < FIRST_LETTER || WEIGHTS[bytes[at - 1]] >= FIRST_LETTER) continue
    const missed = WEIGHTS[bytes[at - 2]]
    if (missed > 0 && missed < FIRST_LETTER) count++
  }
  return count
}
