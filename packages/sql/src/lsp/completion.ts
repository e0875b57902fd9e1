import { type CompletionItem, CompletionItemKind } from 'vscode-languageserver'
import type { TextDocument } from 'vscode-languageserver-textdocument'
import type { Style } from '../options/format-options.ts'
import { quoteName } from '../source/quote-name.ts'
import { type Catalog, describeColumn, describeRoutine, type Routine, type Table } from './catalog.ts'
import { BEFORE_TABLE, type Cursor, qualifiedTable, qualifiersOf, tablesInScope } from './cursor.ts'
import { rangeOf } from './ranges.ts'

const SYSTEM_SCHEMA = /^(pg_catalog|information_schema)$/

/** What may stand at the cursor, likeliest first. The editor filters it by what has been typed. */
export function complete(document: TextDocument, cursor: Cursor, catalog: Catalog, style: Style): CompletionItem[] {
  const { code, name, passed, offset } = cursor
  const range = rangeOf(document, { start: code[name]?.start ?? offset, end: offset })
  const items = candidates(cursor, name >= 0 ? name : passed, catalog, style)
  const width = String(items.length).length
  return items.map((item, rank) => {
    const sortText = String(rank).padStart(width, '0')
    const text = item.kind === CompletionItemKind.Keyword ? item.label : (item.insertText ?? quoteName(item.label))
    if (text === item.label) return { ...item, sortText }
    const hasQuote = document.getText(range).startsWith('"')
    return { ...item, sortText, filterText: hasQuote ? text : item.label, textEdit: { range, newText: text } }
  })
}

function candidates(cursor: Cursor, index: number, catalog: Catalog, { keywordCase }: Style): CompletionItem[] {
  const scope = tablesInScope(cursor, catalog)
  const qualifiers = qualifiersOf(cursor.code, index)
  const wantsTable = BEFORE_TABLE.test(cursor.code[index - 2 * qualifiers.length - 1]?.text ?? '')
  if (qualifiers.length > 0) {
    const table = wantsTable ? undefined : qualifiedTable(qualifiers, scope, catalog)
    if (table) return columnItems(table)
    const inSchema = ({ schema }: Table | Routine): boolean => schema === qualifiers.at(-1)
    return [...catalog.tables.filter(inSchema).map(tableItem), ...routineItems(catalog.routines.filter(inSchema))]
  }
  const own = catalog.tables.filter(({ schema }) => !SYSTEM_SCHEMA.test(schema))
  const tables = own.map((table) => (table.visible ? tableItem(table) : qualifiedTableItem(table)))
  const keywords = catalog.keywords.map((word) => ({
    label: keywordCase === 'lower' ? word : word.toUpperCase(),
    kind: CompletionItemKind.Keyword,
  }))
  const routines = routineItems(catalog.routines.filter(({ visible }) => visible))
  if (wantsTable) {
    const system = catalog.tables.filter(({ schema, visible }) => visible && SYSTEM_SCHEMA.test(schema))
    return [...tables, ...keywords, ...system.map(tableItem), ...routines]
  }
  // A select list is typed before its FROM, when any table's columns may be meant.
  const columns = (scope.size > 0 ? [...new Set(scope.values())] : own).flatMap(columnItems)
  return [...distinct(columns), ...keywords, ...tables, ...routines]
}

function columnItems({ name: table, columns }: Table): CompletionItem[] {
  return columns.map((column) => ({
    label: column.name,
    kind: CompletionItemKind.Field,
    detail: `${describeColumn(column)}, in ${table}`,
  }))
}

function tableItem({ name, kind, schema }: Table): CompletionItem {
  return { label: name, kind: CompletionItemKind.Class, detail: `${kind} in ${schema}` }
}

function qualifiedTableItem(table: Table): CompletionItem {
  return { ...tableItem(table), insertText: [table.schema, table.name].map(quoteName).join('.') }
}

function routineItems(routines: Routine[]): CompletionItem[] {
  return distinct(
    routines.map((routine) => ({
      label: routine.name,
      kind: CompletionItemKind.Function,
      detail: describeRoutine(routine),
      // PostgreSQL's own need no quotes, even those named by a keyword, such as `left`.
      ...(routine.schema === 'pg_catalog' && { insertText: routine.name }),
    })),
  )
}

function distinct(items: CompletionItem[]): CompletionItem[] {
  const seen = new Set<string>()
  return items.filter(({ label }) => !seen.has(label) && seen.add(label))
}
