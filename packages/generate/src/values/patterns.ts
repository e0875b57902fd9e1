import type { Random } from '@mayfly/base'
import RandExp from 'randexp'
import { between, characters, LETTERS } from './chance.ts'

const MAX_REPEATS = 8
const POSIX_CLASSES: Record<string, string> = {
  alpha: 'a-zA-Z',
  alnum: 'a-zA-Z0-9',
  digit: '0-9',
  lower: 'a-z',
  upper: 'A-Z',
  xdigit: '0-9a-f',
  space: ' ',
  blank: ' ',
  punct: '.,!',
  word: '\\w',
}

/** Text that is likely to match a PostgreSQL regular expression. Undefined if JavaScript cannot read it. */
export function sampleRegExp(pattern: string, random: Random): string | undefined {
  const source = pattern
    .replace(/^\(\?[a-z]+\)|\\[AZmMyY]/g, '')
    .replace(/\[:(\w+):\]/g, (whole, name) => POSIX_CLASSES[name] ?? whole)
  try {
    const sampler = new RandExp(source)
    sampler.max = MAX_REPEATS
    sampler.randInt = (least, most) => between(random, least, most)
    return sampler.gen()
  } catch {
    return undefined
  }
}

export function sampleLike(pattern: string, random: Random): string {
  return pattern.replace(
    /\\(.)|[%_]/g,
    (wildcard, escaped) =>
      escaped ?? characters(random, LETTERS, wildcard === '_' ? 1 : between(random, 1, MAX_REPEATS)),
  )
}
