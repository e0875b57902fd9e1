/**
 * The first few bytes of a key that sorts as American English does. PostgreSQL sorts by those, and compares the texts only
 * where they are equal. So a key may tell too little, but must never disagree with the comparison.
 *
 * A letter or digit of ASCII's gets twice its place in the alphabet, and so does whatever weighs the same, such as `é`.
 * Anything else gets the odd number between its neighbours. That does not tell it from its like, so the key ends there.
 */
import type { Alphabet } from './alphabet.ts'
import { ASCII_COUNT, ASCII_ORDER, WEIGHTS } from './ascii-order.ts'
import { Level } from './dictionary-order.ts'

/** Fills `key` as far as it can, and returns how far that is. The text ends at `end` or at a NUL. */
export type KeyWriter = (bytes: Uint8Array, start: number, end: number, key: number, size: number) => number

/** `readAlphabet` is called only for text outside ASCII. */
export function sortKeyWriter(readAlphabet: () => Alphabet): KeyWriter {
  let general: KeyWriter | undefined
  return (bytes, start, end, key, size) => {
    let length = 0
    for (let at = start; at < end && length < size && bytes[at] !== 0; at++) {
      if (bytes[at] >= ASCII_COUNT) {
        general ??= generalWriter(readAlphabet())
        return general(bytes, start, end, key, size)
      }
      if (WEIGHTS[bytes[at]] > 0) bytes[key + length++] = 2 * WEIGHTS[bytes[at]]
    }
    return length
  }
}

function generalWriter(alphabet: Alphabet): KeyWriter {
  const ascii = Array.from(ASCII_ORDER, (each) => alphabet.at(Buffer.from(each), 0, 1).weights[Level.letters][0])
  return (bytes, start, end, key, size) => {
    let length = 0
    for (let at = start; at < end && bytes[at] !== 0; ) {
      const element = alphabet.at(bytes, at, end)
      at += element.bytes.length
      for (const weight of element.weights[Level.letters]) {
        const place = ascii.findLastIndex((each) => each <= weight) + 1
        const isBetween = ascii[place - 1] !== weight
        bytes[key + length++] = 2 * place + Number(isBetween)
        if (isBetween || length === size) return length
      }
    }
    return length
  }
}
