import { type DocumentSymbol, SymbolKind } from 'vscode-languageserver'
import type { TextDocument } from 'vscode-languageserver-textdocument'
import { tokenAt } from '../lint/rule.ts'
import type { Source } from '../source/source.ts'
import type { Statement } from '../source/statement.ts'
import { kindOf, objectNameOf } from '../tree/kind.ts'
import { nodesOf } from '../tree/paths.ts'
import { referencesOf } from '../tree/references.ts'
import { rangeOf } from './ranges.ts'

const SYMBOLS: [RegExp, SymbolKind][] = [
  [/ (table|view)$/, SymbolKind.Class],
  [/ (function|procedure|aggregate)$/, SymbolKind.Function],
  [/ (type|domain)$/, SymbolKind.Struct],
  [/ index$/, SymbolKind.Key],
  [/ trigger$/, SymbolKind.Event],
  [/ schema$/, SymbolKind.Namespace],
]

/** One entry for each statement, with the columns that it defines and its common table expressions. */
export function outline(document: TextDocument, source: Source): DocumentSymbol[] {
  const symbol = (name: string | undefined, kind: SymbolKind, start: number): DocumentSymbol => {
    const range = rangeOf(document, tokenAt(source, start))
    // The protocol forbids a blank name.
    return { name: name?.trim() || '""', kind, range, selectionRange: range }
  }
  return source.statements.map((statement) => {
    const command = kindOf(statement)
    const kind = SYMBOLS.find(([pattern]) => pattern.test(command))?.[1] ?? SymbolKind.Object
    const { start } = statement
    const children = [
      ...nodesOf(statement, 'ColumnDef')
        .filter(({ node }) => node.colname)
        .map(({ node }) => symbol(node.colname, SymbolKind.Field, node.location ?? start)),
      ...nodesOf(statement, 'CommonTableExpr').map(({ node }) =>
        symbol(node.ctename, SymbolKind.Variable, node.location ?? start),
      ),
    ]
    const name = titleOf(statement, command)
    return { ...symbol(name, kind, start), detail: command, range: rangeOf(document, statement), children }
  })
}

function titleOf(statement: Statement, command: string): string {
  const object = objectNameOf(statement).join('.')
  if (object && command.startsWith('create')) return object
  const subject =
    object ||
    referencesOf(statement)
      .find(({ kind }) => kind === 'table')
      ?.parts.join('.')
  return subject ? `${command} ${subject}` : command
}
