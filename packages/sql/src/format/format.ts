import { type FormatOptions, type Style, styleOf } from '../options/format-options.ts'
import { type Part, positionAt, readSource, type Source } from '../source/source.ts'
import { parseStatement, type Statement } from '../source/statement.ts'
import { isSameTree } from '../tree/paths.ts'
import { formatBetween } from './between.ts'
import { Layouts } from './layouts.ts'
import { printStatement } from './print.ts'

/**
 * Sets indentation and keyword case. A statement that does not parse, or whose tree would change, stays as it is.
 *
 * @example
 * await format('select id from users', { keywordCase: 'lower', indent: 4 })
 */
export async function format(sql: string, options?: FormatOptions): Promise<string> {
  const style = styleOf(options)
  return formatSource(await readSource(sql), style)
}

export async function formatSource(source: Source, style: Style): Promise<string> {
  const layouts = new Layouts(style.indent)
  let result = ''
  let previous: Part | undefined
  for (const part of source.parts) {
    const written = source.text.slice(part.start, part.end)
    result += formatBetween(source, previous, part)
    const printed = part.kind === 'statement' ? printStatement(part, source, style, layouts) : undefined
    const isNew = part.kind === 'statement' && printed !== undefined && printed !== written
    result += isNew && (await meansTheSame(printed, part, source)) ? printed : written
    previous = part
  }
  return result + formatBetween(source, previous, undefined)
}

async function meansTheSame(printed: string, statement: Statement, source: Source): Promise<boolean> {
  const plain = source.lineEnd === '\r' ? printed.replace(/\r(?!\n)/g, '\n') : printed
  // If layout took it past the limit on length, the next run could not read it.
  const again = await parseStatement(plain, 0, () => positionAt(source, statement.start)).catch(() => undefined)
  return again?.kind === 'statement' && isSameTree(again.tree, statement.tree)
}
