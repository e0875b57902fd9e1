import { posix } from 'node:path'
import type { Folder } from '../folder.ts'
import { compareText } from '../ordering.ts'

export const ANY_VERSION = '\\d+(?:[._]\\d+)*'
const VERSION = new RegExp(`^[VUB](${ANY_VERSION})`)

/** The scripts, in any subfolder, whose name has this pattern before its description. */
export function named(folder: Folder, start: string): string[] {
  return folder.all(new RegExp(`(^|/)${start}(__[^/]*)?\\.[sS][qQ][lL]$`))
}

/** As the history table shows it. A repeatable has none. */
export function writtenVersionOf(file: string): string | undefined {
  return VERSION.exec(posix.basename(file))?.[1]?.replaceAll('_', '.')
}

/** Trailing zeros do not count: 1.0 is 1. */
export function versionOf(file: string): bigint[] {
  const parts = (writtenVersionOf(file) ?? '0').split('.').map(BigInt)
  while (parts.length > 1 && parts.at(-1) === 0n) parts.pop()
  return parts
}

export function compareVersions(a: string, b: string): number {
  const [left, right] = [versionOf(a), versionOf(b)]
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const difference = (left[index] ?? 0n) - (right[index] ?? 0n)
    if (difference !== 0n) return Number(difference)
  }
  return 0
}

export function descriptionOf(file: string): string {
  return (/__(.*)\.sql$/i.exec(posix.basename(file))?.[1] ?? '').replaceAll('_', ' ')
}

export function compareDescriptions(a: string, b: string): number {
  return compareText(descriptionOf(a), descriptionOf(b))
}
