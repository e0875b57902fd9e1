import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { hasTag } from '@mayfly/base'

export function isUrl(value: unknown): value is URL {
  return hasTag(value, 'URL')
}

export function toPath(path: string | URL): string {
  return isUrl(path) ? fileURLToPath(path.href) : resolve(path)
}
