import { Category, type ValueType } from '../catalog/types.ts'
import { between, characters, HEX, LETTERS, pick } from './chance.ts'
import type { Muse } from './muse.ts'
import { scaleOf } from './scales.ts'
import { noun, phrase, plausibleText } from './text.ts'

const Size = { array: 3, bytes: 16, bits: 8, vector: 3, macaddr: 6, macaddr8: 8 } as const
const MAX_OCTET = 254
const MAX_COORDINATE = 80
/** In strides of their scale. */
const Ranges = { spread: 1000, longest: 4 } as const

type Maker = (muse: Muse, type: ValueType) => string

const small = ({ random }: Muse): number => between(random, 1, MAX_COORDINATE)
const hex = ({ random }: Muse, bytes: number): string => characters(random, HEX, bytes * 2)
const address: Maker = ({ random }) => '10.x.x.x'.replace(/x/g, () => String(between(random, 1, MAX_OCTET)))
const point: Maker = (muse) => `(${small(muse)},${small(muse)})`
const corners: Maker = (muse) => `(0,0),(${small(muse)},${small(muse)})`
const json: Maker = (muse) => JSON.stringify({ label: phrase(muse), value: small(muse) })
const bits: Maker = ({ random }, { modifier }) => characters(random, '01', modifier > 0 ? modifier : Size.bits)
const vector: Maker = (muse, { modifier }) =>
  `[${Array.from({ length: modifier > 0 ? modifier : Size.vector }, () => small(muse) / MAX_COORDINATE)}]`

const MAKERS: ReadonlyMap<string, Maker> = new Map(
  Object.entries<Maker>({
    bool: ({ random }) => pick(random, ['true', 'false']),
    uuid: ({ random }) => 'xxxxxxxx-xxxx-4xxx-axxx-xxxxxxxxxxxx'.replace(/x/g, () => characters(random, HEX, 1)),
    json,
    jsonb: json,
    jsonpath: (muse) => `$.${noun(muse)}`,
    xml: (muse) => `<note>${phrase(muse)}</note>`,
    bytea: (muse) => `\\x${hex(muse, Size.bytes)}`,
    bit: bits,
    varbit: bits,
    char: ({ random }) => characters(random, LETTERS, 1),
    oid: (muse) => String(small(muse)),
    pg_lsn: (muse) => `0/${hex(muse, 2)}`,
    regconfig: () => 'simple',
    inet: address,
    cidr: address,
    macaddr: (muse) => hex(muse, Size.macaddr),
    macaddr8: (muse) => hex(muse, Size.macaddr8),
    tsvector: (muse) => phrase(muse),
    tsquery: (muse) => phrase(muse, ' & '),
    point,
    line: corners,
    lseg: corners,
    box: corners,
    path: corners,
    polygon: (muse) => `(0,0),(${small(muse)},0),(0,${small(muse)})`,
    circle: (muse, type) => `<${point(muse, type)},${small(muse)}>`,
    cube: point,
    hstore: (muse) => `${noun(muse)}=>${noun(muse)}`,
    ltree: (muse) => phrase(muse, '.'),
    vector,
    halfvec: vector,
  }),
)

/** An element of an array, or a field of a composite. */
export const nested = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`

/** A value as text, suited to a topic of the form `table.column`. Undefined for a type that is not known here. */
export function plausibleValue(type: ValueType, topic: string, muse: Muse): string | undefined {
  const { category, parts } = type
  const part = (inner: ValueType = parts[0]): string | undefined => plausibleValue(inner, topic, muse)
  switch (category) {
    case Category.string:
      return plausibleText(type, topic, muse)
    case Category.enum:
      return pick(muse.random, type.labels)
    case Category.array: {
      const elements = Array.from({ length: between(muse.random, 1, Size.array) }, () => part())
      return `{${[...new Set(elements)].flatMap((text) => (text === undefined ? [] : nested(text)))}}`
    }
    case Category.composite:
      return `(${parts.map((field) => part(field)).map((text) => (text === undefined ? '' : nested(text)))})`
    case Category.multirange:
      return `{${part()}}`
    case Category.range:
      return range(parts[0], topic, muse)
  }
  const scale = scaleOf(type)
  return scale ? scale.write(scale.plausible(topic, muse)) : MAKERS.get(type.name)?.(muse, type)
}

/** Short and scattered, so that few overlap. */
export function range(bound: ValueType, topic: string, muse: Muse, spread: number = Ranges.spread): string {
  const scale = scaleOf(bound)
  if (!scale) return '(,)'
  const start = scale.plausible(topic, muse) + muse.random.below(spread) * scale.stride
  const ends = [start, start + between(muse.random, 1, Ranges.longest) * scale.stride].map(scale.write)
  // A time of day starts again at midnight.
  return scale.read(ends[0]) < scale.read(ends[1]) ? `[${ends})` : `[${ends[0]},)`
}
