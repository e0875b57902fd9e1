import { MayflyError } from '@mayfly/base'
import type { Folder } from './folder.ts'
import type { Tool } from './migration.ts'

const NAMES_SHOWN = 5

export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b)
}

/** Orders runs of digits by value, so 2 comes before 10, and the rest as text. The machine's locale plays no part. */
export function compareNaturally(a: string, b: string): number {
  const width = Math.max(a.length, b.length)
  // Without the extension and with dots last, 1.sql, 1_a.sql and 1.1_a.sql come in that order.
  const key = (name: string): string =>
    name
      .toLowerCase()
      .replace(/\.[a-z]+$/, '')
      .replace(/\.(?=\d)/g, '~')
      .replace(/\d+/g, (digits) => digits.padStart(width, '0'))
  return compareText(key(a), key(b)) || compareText(a, b)
}

/** Orders by the number that a name starts with, and then as text. Names without one go last. */
export function compareByNumber(a: string, b: string): number {
  const [left, right] = [leadingNumber(a), leadingNumber(b)]
  if (!left || !right) return Number(!left) - Number(!right) || compareText(a, b)
  return left.length - right.length || compareText(left, right) || compareText(a, b)
}

/** The number that a name starts with, without leading zeros. */
export function leadingNumber(name: string): string {
  return /^0*(\d+)/.exec(name)?.[1] ?? ''
}

/** Refuses two files of one version, as the tool would. */
export function assertDistinct(folder: Folder, tool: Tool, names: string[], versionOf: (name: string) => string): void {
  const seen = new Map<string, string>()
  for (const name of names) {
    const version = versionOf(name)
    const other = seen.get(version)
    if (other !== undefined) {
      const message = `${other} and ${name} in ${folder.path} are both version ${version}, which ${tool} refuses. Renumber one.`
      throw new MayflyError('MAYFLY_DUPLICATE_VERSION', message)
    }
    seen.set(version, name)
  }
}

/** A few names for a message. */
export function listNames(names: string[]): string {
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : ''
  return names.slice(0, NAMES_SHOWN).join(', ') + more
}
