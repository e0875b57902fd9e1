import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { hasTag } from '@mayfly/base'

function isUrl(value: unknown): value is URL {
  return hasTag(value, 'URL')
}

export function isPath(value: unknown): value is string | URL {
  return typeof value === 'string' || isUrl(value)
}

/** Whether it could name a file. */
export function isFilePath(value: unknown): boolean {
  return isUrl(value) ? value.protocol === 'file:' : typeof value === 'string' && value !== '' && !value.includes('\0')
}

export function toPath(path: string | URL): string {
  return isUrl(path) ? fileURLToPath(path.href) : resolve(path)
}
