/** Words results and failures for an assistant, within the limits of size. */
import { isAbsolute, relative } from 'node:path'
import { messageOf, type Position } from '@mayfly/base'
import type { Problem } from '../calls.ts'
import { MAX_VALUE_LENGTH } from '../limits.ts'

interface Failure {
  code?: unknown
  location?: Position
  detail?: string
  hint?: string
  where?: string
}

export function problemOf(error: unknown, place?: Position): Problem {
  const { code, location = place, detail, hint, where } = error as Failure
  return {
    code: typeof code === 'string' ? code : 'MAYFLY_MCP_FAILED',
    message: shortened(messageOf(error)),
    detail: detail && shortened(detail),
    hint: hint && shortened(hint),
    context: where && shortened(where),
    ...(location && placeOf(location)),
  }
}

export function placeOf({ file, line, column }: Position): object {
  return { file: isAbsolute(file) ? relative(process.cwd(), file) : file, line, column }
}

export function shortened(text: string): string {
  if (text.length <= MAX_VALUE_LENGTH) return text
  // By characters, so that no surrogate pair is cut in half.
  const start = text.slice(0, MAX_VALUE_LENGTH).replace(/\p{Surrogate}$/u, '')
  return `${start}… [${text.length - start.length} more characters]`
}

export function lengthOf(value: unknown): number {
  return JSON.stringify(value).length
}
