import { type CodeAction, CodeActionKind, type Range } from 'vscode-languageserver'
import type { TextDocument } from 'vscode-languageserver-textdocument'
import { lintAndFix } from '../lint/fix.ts'
import { type LintOptions, lint } from '../lint/lint.ts'
import type { Edit } from '../source/span.ts'
import { protocolDiagnostic } from './diagnostics.ts'
import { textEditOf } from './ranges.ts'

export const ACTION_KINDS = [CodeActionKind.QuickFix, CodeActionKind.SourceFixAll]

/** The fixes for the lines of `range` and, if `only` asks for it, one action that does what `lint --fix` does. */
export async function quickFixes(
  document: TextDocument,
  range: Range,
  only: string[] = [CodeActionKind.QuickFix],
  options: LintOptions,
): Promise<CodeAction[]> {
  const text = document.getText()
  const editOf = (edits: Edit[]): CodeAction['edit'] => ({
    changes: { [document.uri]: edits.map((edit) => textEditOf(document, edit)) },
  })
  const isWanted = (kind: string): boolean => only.some((each) => kind.startsWith(each))
  const actions: CodeAction[] = []
  for (const found of isWanted(CodeActionKind.QuickFix) ? await lint(text, options) : []) {
    const diagnostic = protocolDiagnostic(document, found)
    if (!found.fix || diagnostic.range.end.line < range.start.line || diagnostic.range.start.line > range.end.line)
      continue
    const { title, edits } = found.fix
    actions.push({ title, kind: CodeActionKind.QuickFix, diagnostics: [diagnostic], edit: editOf(edits) })
  }
  const fixed = isWanted(CodeActionKind.SourceFixAll) ? (await lintAndFix(text, options)).text : text
  if (fixed !== text) {
    const edit = editOf([{ start: 0, end: text.length, text: fixed }])
    actions.push({ title: 'Apply every safe fix', kind: CodeActionKind.SourceFixAll, edit })
  }
  return actions
}
