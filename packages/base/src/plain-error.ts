/** Errors as plain data, for another thread or process. */
import { serialize } from 'node:v8'
import { MayflyError } from './mayfly-error.ts'

const MAX_CAUSES = 8

/** An error's fields, which cloning would mostly lose. */
export interface PlainError {
  fields: Record<string, unknown> & { name: string; message: string }
  cause?: PlainError
}

export function plainError(thrown: unknown, depth: number = 0): PlainError {
  const { name = 'Error', message: text = String(thrown), stack, cause, ...own } = Object(thrown)
  const fields = Object.entries({ ...own, stack }).filter(([, value]) => isData(value))
  return {
    fields: { ...Object.fromEntries(fields), name, message: text },
    cause: cause === undefined || depth === MAX_CAUSES ? undefined : plainError(cause, depth + 1),
  }
}

function isData(value: unknown): boolean {
  try {
    return value !== undefined && serialize(value).length > 0
  } catch {
    return false
  }
}

export function errorFrom({ fields: { message: text, ...fields }, cause }: PlainError): Error {
  const options = cause && { cause: errorFrom(cause) }
  const isOurs = fields.name === 'MayflyError'
  return Object.assign(isOurs ? new MayflyError(String(fields.code), text, options) : new Error(text, options), fields)
}
