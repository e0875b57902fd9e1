import { readSource, type Source } from '../source/source.ts'
import { applyEdits, type Edit } from '../source/span.ts'
import { isSameTree } from '../tree/paths.ts'
import type { Diagnostic } from './diagnostic.ts'
import { type LintOptions, lintScript, settingsFor } from './lint.ts'

/** One fix may call for another, and those that overlap wait for the next pass. */
const MAX_PASSES = 10

/** Applies the safe fixes, checking that every statement keeps its tree. `diagnostics` are what remains. */
export async function lintAndFix(
  sql: string,
  options: LintOptions,
): Promise<{ text: string; diagnostics: Diagnostic[] }> {
  const settings = settingsFor(options)
  let source = await readSource(sql, options.file)
  let diagnostics = await lintScript(source, source.statements, settings)
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const edits = compatibleEdits(diagnostics)
    if (edits.length === 0) break
    const fixed = await readSource(applyEdits(source.text, edits), options.file)
    if (!meansTheSame(source, fixed)) break
    source = fixed
    diagnostics = await lintScript(source, source.statements, settings)
  }
  return { text: source.text, diagnostics }
}

function compatibleEdits(diagnostics: Diagnostic[]): Edit[] {
  const fixes = diagnostics
    .flatMap(({ fix }) => (fix?.safe ? [fix.edits.toSorted((a, b) => a.start - b.start)] : []))
    .sort(([a], [b]) => a.start - b.start)
  let reached = -1
  return fixes.flatMap((edits) => {
    if (edits[0].start <= reached) return []
    reached = edits[edits.length - 1].end
    return edits
  })
}

function meansTheSame(before: Source, after: Source): boolean {
  const contentOf = ({ text, parts, statements }: Source): unknown => [
    statements.map(({ tree }) => tree),
    parts.map(({ kind, start, end }) => (kind === 'statement' ? kind : text.slice(start, end))),
  ]
  return isSameTree(contentOf(before), contentOf(after))
}
