import { type FormatOptions, type Style, styleOf } from '../options/format-options.ts'
import { positionAt, type Script, scriptOf, statementsOf } from '../source/source.ts'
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
  return formatScript(scriptOf(sql), style)
}

export async function formatScript(script: Script, style: Style): Promise<string> {
  const layouts = new Layouts(style.indent)
  const changed = new Map<number, string>()
  for await (const statement of statementsOf(script)) {
    const printed = printStatement(statement, script, style, layouts)
    const isNew = printed !== undefined && printed !== statement.text
    if (isNew && (await meansTheSame(printed, statement, script))) changed.set(statement.start, printed)
  }
  const { parts, text } = script
  const formatted = parts.map(
    (part, index) =>
      formatBetween(script, parts[index - 1], part) + (changed.get(part.start) ?? text.slice(part.start, part.end)),
  )
  return formatted.join('') + formatBetween(script, parts.at(-1), undefined)
}

async function meansTheSame(printed: string, statement: Statement, source: Script): Promise<boolean> {
  const plain = source.lineEnd === '\r' ? printed.replace(/\r(?!\n)/g, '\n') : printed
  // If layout took it past the limit on length, the next run could not read it.
  const again = await parseStatement(plain, 0, () => positionAt(source, statement.start)).catch(() => undefined)
  return again?.kind === 'statement' && isSameTree(again.tree, statement.tree)
}
