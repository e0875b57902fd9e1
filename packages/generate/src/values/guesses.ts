import { Category, isJson, type ValueType } from '../catalog/types.ts'
import { between, characters, DIGITS, HEX, LETTERS, pick } from './chance.ts'
import type { Muse } from './muse.ts'
import { sampleLike, sampleRegExp } from './patterns.ts'
import { nested, plausibleValue, range } from './plausible.ts'
import { type Scale, scaleOf } from './scales.ts'
import { distinctText, noun, roomIn } from './text.ts'

/** Enough to reach from any plausible time to decades after today. */
const MAX_JUMP_DIGITS = 9.5
const MAX_GUESSED_LENGTH = 2000
const RANGE_SPREAD = 100_000

/**
 * A value that might meet a rule, going by `hints`: the rule's literals, and values of the other columns that it reads.
 * Rules are not interpreted here. PostgreSQL judges each guess.
 */
export function guessValue(type: ValueType, topic: string, muse: Muse, hints: string[]): string | undefined {
  const { random } = muse
  const scale = scaleOf(type)
  if (scale) return scale.write(guessPosition(scale, topic, muse, hints))
  const hint = hints.length > 0 ? pick(random, hints) : noun(muse)
  const lengths = hints.filter((text) => /^\d+$/.test(text) && Number(text) < MAX_GUESSED_LENGTH).map(Number)
  const length = pick(random, [1, ...lengths]) + random.below(2)

  if (type.category === Category.string) {
    const text = guessText(type, topic, muse, hint, length)
    // PostgreSQL's text cannot hold a zero byte.
    return text?.replaceAll('\0', '').slice(0, roomIn(type))
  }
  if (type.category === Category.array) {
    const elements = Array.from({ length }, () => guessValue(type.parts[0], topic, muse, hints))
    return `{${elements.flatMap((text) => (text === undefined ? [] : nested(text)))}}`
  }
  if (type.category === Category.range) return range(type.parts[0], topic, muse, RANGE_SPREAD)
  if (type.name === 'bytea') return `\\x${characters(random, HEX, length * 2)}`
  if (type.name === 'char') return hint[0]
  if (isJson(type)) {
    const object = Object.fromEntries(hints.map((key) => [key, pick(random, [hint, length])]))
    return JSON.stringify(pick<unknown>(random, [object, object, {}, Array(length).fill(hint), hint, length]))
  }
  return plausibleValue(type, topic, muse)
}

function guessPosition(scale: Scale, topic: string, muse: Muse, hints: string[]): number {
  const { random } = muse
  const marks = hints.map(scale.read).filter(Number.isFinite)
  if (marks.length === 0) marks.push(scale.plausible(topic, muse))
  const [one, other] = [pick(random, marks), pick(random, marks)]
  const jump = Math.round(10 ** (random.next() ** 2 * MAX_JUMP_DIGITS)) * scale.step
  const inside = one + random.next() * (other - one)
  const multiple = one * between(random, 0, MAX_JUMP_DIGITS)
  return pick(random, [
    one,
    inside,
    inside,
    one + jump,
    one + jump,
    one - jump,
    one + other,
    one - other,
    one * other,
    multiple,
  ])
}

function guessText(type: ValueType, topic: string, muse: Muse, hint: string, length: number): string | undefined {
  const { random } = muse
  const alphabet = pick(random, [LETTERS, LETTERS.toUpperCase(), DIGITS])
  return pick(random, [
    () => hint,
    () => sampleRegExp(hint, random),
    () => sampleLike(hint, random),
    () => hint + noun(muse),
    () => characters(random, alphabet, length),
    () => distinctText(type, topic, muse)[pick(random, ['toLowerCase', 'toUpperCase'] as const)](),
  ])()
}
