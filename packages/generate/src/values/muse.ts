import type { Random } from '@mayfly/base'
import { between, pick } from './chance.ts'

const FIRST_NAMES =
  'Ada Amir Bea Carlos Chen Dara Elena Farid Grace Hugo Ines Jonas Kofi Lena Mei Noah Omar Priya Rosa Sven Tara Yuki'.split(
    ' ',
  )
const LAST_NAMES =
  'Adler Bakker Costa Dubois Evans Fischer Garcia Haddad Ito Jensen Kim Lopez Moreau Novak Okafor Patel Rossi Silva Tanaka Walsh'.split(
    ' ',
  )
/** Fixed, so that equal seeds give equal rows on any day. */
const MOMENTS = { from: Date.parse('2021-01-01') / 1000, to: Date.parse('2024-12-01') / 1000 }

/** What the values of one row share, so that an email fits its name and an end follows its start. */
export interface Muse {
  random: Random
  firstName: string
  lastName: string
  /** In seconds since 1970. */
  moment: number
}

export function createMuse(random: Random): Muse {
  return {
    random,
    firstName: pick(random, FIRST_NAMES),
    lastName: pick(random, LAST_NAMES),
    moment: between(random, MOMENTS.from, MOMENTS.to),
  }
}

/** `billingCity` and `Billing City` give `billing_city`. */
export function topicOf(name: string): string {
  return name.replace(/(?<=[a-z])(?=[A-Z])|\W+/g, '_').toLowerCase()
}
