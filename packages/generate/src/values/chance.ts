import type { Random } from '@mayfly/base'

export function pick<T>(random: Random, choices: readonly T[]): T {
  return choices[random.below(choices.length)]
}

/** A whole number, with both ends included. */
export function between(random: Random, least: number, most: number): number {
  return least + random.below(most - least + 1)
}

export function characters(random: Random, alphabet: string, length: number): string {
  return Array.from({ length }, () => alphabet[random.below(alphabet.length)]).join('')
}

export const DIGITS = '0123456789'
export const HEX = `${DIGITS}abcdef`
export const LETTERS = 'abcdefghijklmnopqrstuvwxyz'
