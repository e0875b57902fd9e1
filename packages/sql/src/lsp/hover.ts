import { type Hover, MarkupKind } from 'vscode-languageserver'
import type { TextDocument } from 'vscode-languageserver-textdocument'
import { type Catalog, describeColumn, describeRoutine, type Table } from './catalog.ts'
import { BEFORE_TABLE, type Cursor, qualifiedTable, qualifiersOf, tablesInScope } from './cursor.ts'
import { rangeOf } from './ranges.ts'

interface Description {
  lines: string[]
  comment: string | null
}

const MAX_OVERLOADS = 10

export function hover(document: TextDocument, cursor: Cursor, catalog: Catalog): Hover | null {
  const description = cursor.name >= 0 ? describe(cursor, catalog) : undefined
  if (!description) return null
  const code = description.lines.join('\n')
  // Names and comments are the user's text, and must not become markup.
  const fence = '`'.repeat(Math.max(2, ...(code.match(/`+/g) ?? []).map((run) => run.length)) + 1)
  const comment = description.comment?.replace(/[\\`*_[\]<>#!|~]/g, '\\$&')
  const value = [`${fence}sql\n${code}\n${fence}`, ...(comment ? [comment] : [])].join('\n\n')
  return { contents: { kind: MarkupKind.Markdown, value }, range: rangeOf(document, cursor.code[cursor.name]) }
}

function describe(cursor: Cursor, catalog: Catalog): Description | undefined {
  const { code, name: index } = cursor
  const name = code[index].text
  const qualifiers = qualifiersOf(code, index)
  const parts = [...qualifiers, name]
  const scope = tablesInScope(cursor, catalog)
  const next = code[index + 1]?.text
  const named = catalog.table(parts)
  if (named && BEFORE_TABLE.test(code[index - 2 * qualifiers.length - 1]?.text ?? '')) return describeTable(named)

  const overloads = next === '(' ? catalog.overloads(parts).slice(0, MAX_OVERLOADS) : []
  if (overloads.length > 0) return { lines: overloads.map(describeRoutine), comment: overloads[0].comment }

  const owners = qualifiers.length > 0 ? [qualifiedTable(qualifiers, scope, catalog)] : [...scope.values()]
  for (const owner of next === '.' ? [] : owners) {
    const column = owner?.columns.find((each) => each.name === name)
    if (owner && column) return { lines: [`${owner.name}.${name} ${describeColumn(column)}`], comment: column.comment }
  }
  const table = next === '.' ? qualifiedTable(parts, scope, catalog) : named
  return table && describeTable(table)
}

function describeTable({ kind, schema, name, columns, comment }: Table): Description {
  const lines = columns.map((column) => `  ${column.name} ${describeColumn(column)}`)
  return { lines: [`${kind} ${schema}.${name}`, ...lines], comment }
}
