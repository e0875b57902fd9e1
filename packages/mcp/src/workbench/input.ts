import { MayflyError } from '@mayfly/base'
import { fileScript, readText, type Script, textScript } from '@mayfly/script'
import type { Arguments } from '../calls.ts'
import { MAX_SQL_LENGTH } from '../limits.ts'

/** Stands for the file's name where SQL came as text. */
export const TEXT_LABEL = '<sql>'

export function inputOf({ sql, path }: Arguments): { sql: string } | { path: string } {
  if (sql !== undefined && path === undefined) return { sql }
  if (path !== undefined && sql === undefined) return { path }
  throw new MayflyError('MAYFLY_INVALID_ARGUMENT', 'Give either "sql" or "path".')
}

export function scriptOf(args: Arguments): Script {
  const input = inputOf(args)
  return 'sql' in input ? textScript(input.sql, TEXT_LABEL) : fileScript(input.path)
}

export function textOf(args: Arguments): string {
  const input = inputOf(args)
  if ('sql' in input) return input.sql
  let text = ''
  for (const chunk of readText(input.path)) {
    text += chunk
    if (text.length <= MAX_SQL_LENGTH) continue
    const message = `${input.path} is longer than the limit of ${MAX_SQL_LENGTH} characters. Give a part of it as "sql".`
    throw new MayflyError('MAYFLY_INPUT_TOO_LARGE', message)
  }
  return text
}
