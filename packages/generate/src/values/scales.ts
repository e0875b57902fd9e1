import { MODIFIER_HEADER, type ValueType } from '../catalog/types.ts'
import { between } from './chance.ts'
import type { Muse } from './muse.ts'

/** A type whose values lie on a line, so that one can be put near another or between two. Times are in seconds. */
export interface Scale {
  /** The smallest difference worth making. */
  step: number
  /** A natural unit for the length of a range. */
  stride: number
  /** NaN for text that is no such value. */
  read(text: string): number
  /** Gives the nearest value that the type holds. */
  write(position: number): string
  plausible(topic: string, muse: Muse): number
}

const Seconds = { min: 60, hour: 3600, day: 86_400, mon: 2_592_000, year: 31_557_600 } as const
const MS_PER_SECOND = 1000
const ADULT_YEARS = { least: 18, most: 70 }
const DAYS_TO_END = { least: 2, most: 9 }
const LAST_SECOND = Date.parse('9999-01-01') / MS_PER_SECOND
const FIRST_SECOND = Date.parse('0100-01-01') / MS_PER_SECOND
/** How `numeric` packs its precision and its signed scale into a modifier. */
const Packing = { precisionShift: 16, scaleMask: 0x7ff, scaleSign: 0x400 } as const
/** As many as a JavaScript number holds exactly. */
const MAX_DIGITS = 15
const CENTS = 2

const INTEGER_LIMITS = new Map([
  ['int2', 2 ** 15 - 1],
  ['int4', 2 ** 31 - 1],
  ['int8', Number.MAX_SAFE_INTEGER],
])
const NUMBER_TOPICS: [RegExp, least: number, most: number][] = [
  [/[._]year$/, 1970, 2024],
  [/[._]age$/, ADULT_YEARS.least, ADULT_YEARS.most],
  [/(rating|stars|priority|level)$/, 1, 5],
  [/(quantity|qty|count|month)$/, 1, 12],
  [/[._]lat(itude)?$/, -89, 89],
  [/[._](lng|lon|longitude)$/, -179, 179],
  [/(cents|bytes|size|milliseconds|salary)$/, 1000, 99_000],
  [/(?:)/, 1, 99],
]

const clamp = (value: number, least: number, most: number): number => Math.min(most, Math.max(least, value))
const iso = (seconds: number): string =>
  new Date(clamp(seconds, FIRST_SECOND, LAST_SECOND) * MS_PER_SECOND).toISOString()

export const isInteger = ({ name }: ValueType): boolean => INTEGER_LIMITS.has(name)

export function scaleOf({ name, modifier }: ValueType): Scale | undefined {
  const limit = INTEGER_LIMITS.get(name)
  if (limit) return numbers(0, limit)
  if (name === 'numeric' && modifier >= MODIFIER_HEADER) {
    const packed = modifier - MODIFIER_HEADER
    const decimals = ((packed & Packing.scaleMask) ^ Packing.scaleSign) - Packing.scaleSign
    const digits = Math.min(packed >> Packing.precisionShift, MAX_DIGITS + Math.max(decimals, 0))
    const shown = Math.min(decimals, Math.max(CENTS, decimals - digits + CENTS))
    return numbers(shown, 10 ** (digits - decimals) - 10 ** -shown)
  }
  if (['numeric', 'float4', 'float8', 'money'].includes(name)) return numbers(CENTS, 10 ** MAX_DIGITS)
  if (name === 'date') return moments(Seconds.day, (seconds) => iso(seconds).split('T')[0])
  if (name === 'timestamp' || name === 'timestamptz') return moments(1, iso)
  if (name === 'time' || name === 'timetz') return spans((seconds) => iso(seconds).split('T')[1])
  if (name === 'interval') return spans((seconds) => `${Math.round(clamp(seconds, -LAST_SECOND, LAST_SECOND))} seconds`)
  return undefined
}

function numbers(decimals: number, limit: number): Scale {
  return {
    step: 10 ** -decimals,
    stride: Math.max(1, 10 ** -decimals),
    read: (text) => (text.trim() === '' ? Number.NaN : Number(text)),
    write: (position) => clamp(position, -limit, limit).toFixed(Math.max(decimals, 0)),
    plausible(topic, { random }) {
      const [, least, most] = NUMBER_TOPICS.find(([pattern]) => pattern.test(topic)) as (typeof NUMBER_TOPICS)[0]
      return most > limit ? random.next() * limit : least + random.next() * (most - least)
    },
  }
}

function moments(step: number, write: Scale['write']): Scale {
  return {
    step,
    stride: Math.max(step, Seconds.hour),
    write,
    read(text) {
      // Without a zone, JavaScript would read it in that of the machine.
      const [, day, time = '00:00:00', zone = 'Z'] =
        /^(\d{4}-\d\d-\d\d)(?:[ T]([\d:.]+))?([+-][\d:]+)?/.exec(text) ?? []
      return day
        ? Date.parse(`${day}T${time}${/^.\d\d$/.test(zone) ? `${zone}:00` : zone}`) / MS_PER_SECOND
        : Number.NaN
    },
    plausible(topic, { random, moment }) {
      if (/(birth|born|dob)\w*$/.test(topic)) {
        return moment - between(random, ADULT_YEARS.least * Seconds.year, ADULT_YEARS.most * Seconds.year)
      }
      const isLater =
        /[._](end|expir|until|to$|out$|due|finish|complet|clos|return|updat|modif|last)\w*$|checkout$/.test(topic)
      return moment + (isLater ? between(random, DAYS_TO_END.least * Seconds.day, DAYS_TO_END.most * Seconds.day) : 0)
    },
  }
}

function spans(write: Scale['write']): Scale {
  return {
    step: 1,
    stride: Seconds.min,
    write,
    read(text) {
      const units = [...text.matchAll(/(-?\d+) (year|mon|day)/g)]
      const [clock, hours = 0, minutes = 0, seconds = 0] = /(\d+):(\d\d):(\d\d)/.exec(text) ?? []
      const time = Number(hours) * Seconds.hour + Number(minutes) * Seconds.min + Number(seconds)
      if (!clock && units.length === 0) return Number.parseFloat(text)
      return units.reduce((sum, [, count, unit]) => sum + Number(count) * Seconds[unit as keyof typeof Seconds], time)
    },
    plausible: (_, { random }) => between(random, 1, Seconds.day / Seconds.min - 1) * Seconds.min,
  }
}
