import { MODIFIER_HEADER, type ValueType } from '../catalog/types.ts'
import { between, characters, DIGITS, HEX, LETTERS, pick } from './chance.ts'
import type { Muse } from './muse.ts'

const ADJECTIVES =
  'amber brisk calm distant early gentle golden hidden little misty northern quiet rapid silver warm wild'.split(' ')
const NOUNS =
  'bridge brook canyon field forest garden harbor island lantern meadow orchard river signal summit trail valley'.split(
    ' ',
  )
const CITIES = 'Accra Austin Bergen Cork Graz Kyoto Lima Lyon Oslo Perth Porto Pune Quito Turin'.split(' ')
const COUNTRIES = 'Brazil Canada France Germany Ghana India Japan Mexico Norway Peru Spain'.split(' ')
const COUNTRY_CODES = 'BR CA FR DE GH IN JP MX NO PE ES'.split(' ')
const Length = { countryCode: 3, postcode: 5, code: 8, phone: 7, token: 32, suffix: 6 } as const
const LAST_HOUSE = 999

const capital = (text: string): string => text[0].toUpperCase() + text.slice(1)
export const noun = ({ random }: Muse): string => pick(random, NOUNS)
export const phrase = (muse: Muse, joint = ' '): string => pick(muse.random, ADJECTIVES) + joint + noun(muse)
const handle = ({ firstName, lastName }: Muse, joint: string): string => (firstName + joint + lastName).toLowerCase()
const oneOf =
  (...choices: string[]) =>
  ({ random }: Muse): string =>
    pick(random, choices)

/** The first whose pattern fits `table.column` decides. */
const TOPICS: [RegExp, (muse: Muse, room: number) => string][] = [
  [/e_?mail(_address)?$/, (muse) => `${handle(muse, '.')}@example.com`],
  [/(first|given|middle)_?name$/, ({ firstName }) => firstName],
  [/(last|family|sur)_?name$/, ({ lastName }) => lastName],
  [/(user_?name|login|handle|nickname)$/, (muse) => handle(muse, '_')],
  [
    /(full|display|contact)_?name$|(user|customer|person|people|author|employee|member|student)s?\.name$/,
    (muse) => `${muse.firstName} ${muse.lastName}`,
  ],
  [/(phone|fax|mobile)(_number)?$/, ({ random }) => `+1555${characters(random, DIGITS, Length.phone)}`],
  [/[._](url|uri|website|link)$/, (muse) => `https://example.com/${phrase(muse, '-')}`],
  [/[._]ip(_address)?$/, ({ random }) => `192.0.2.${characters(random, DIGITS.slice(1), 2)}`],
  [/(address|street)\w?$/, (muse) => `${between(muse.random, 1, LAST_HOUSE)} ${capital(noun(muse))} Street`],
  [/[._](city|town)$|cit(y|ies)\.name$/, oneOf(...CITIES)],
  [/country_code$/, oneOf(...COUNTRY_CODES)],
  [
    /country$|countr(y|ies)\.name$/,
    ({ random }, room) => pick(random, room > Length.countryCode ? COUNTRIES : COUNTRY_CODES),
  ],
  [/(zip|post(al)?)_?code$|[._]zip$/, ({ random }) => characters(random, DIGITS, Length.postcode)],
  [/currency(_code)?$/, oneOf('USD', 'EUR', 'GBP', 'JPY')],
  [/[._](locale|lang|language)$/, oneOf('en', 'fr', 'de', 'es')],
  [/time_?zone$/, oneOf('UTC', 'Europe/Paris', 'America/Chicago', 'Asia/Tokyo')],
  [/status$/, oneOf('active', 'pending', 'closed')],
  [/slug$/, (muse) => phrase(muse, '-')],
  [/[._](id|uuid|key|token|hash|secret|password)$/, ({ random }) => characters(random, HEX, Length.token)],
  [
    /[._](code|sku|ref|reference|number)$/,
    ({ random }) => characters(random, LETTERS.toUpperCase() + DIGITS, Length.code),
  ],
  [
    /(description|body|content|comment|note|summary|message|bio|text)s?$/,
    (muse) => `The ${phrase(muse)} lies beyond the ${phrase(muse)}.`,
  ],
]

/** How many characters the type holds. */
export function roomIn({ modifier }: ValueType): number {
  return modifier > MODIFIER_HEADER ? modifier - MODIFIER_HEADER : Infinity
}

export function plausibleText(type: ValueType, topic: string, muse: Muse): string {
  const room = roomIn(type)
  const text = TOPICS.find(([pattern]) => pattern.test(topic))?.[1](muse, room) ?? capital(phrase(muse))
  return (text.length > room && text.includes('@') ? `${muse.firstName.toLowerCase()}@x.test` : text)
    .slice(0, room)
    .trimEnd()
}

/** Plausible text with something added that makes a collision unlikely. */
export function distinctText(type: ValueType, topic: string, muse: Muse): string {
  const room = roomIn(type)
  const [, start, domain] = /^([^@]*)(.*)$/.exec(plausibleText(type, topic, muse)) as string[]
  const space = room - domain.length
  const suffix = characters(
    muse.random,
    space > Length.suffix ? DIGITS : DIGITS + LETTERS,
    Math.min(space, Length.suffix),
  )
  return start.slice(0, space - suffix.length) + suffix + domain
}
