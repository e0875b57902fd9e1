/** What the commands need beyond `mayflydb/sql`. */
import { formatScript } from './format/format.ts'
import type { Diagnostic } from './lint/diagnostic.ts'
import { diagnosticsOf, syntaxErrors } from './lint/lint.ts'
import { type FormatOptions, styleOf } from './options/format-options.ts'
import { scriptOf } from './source/source.ts'

export { inputTooLong, MAX_INPUT_LENGTH } from './limits.ts'
export { lintAndFix } from './lint/fix.ts'

/** Formats, and reports the syntax errors for which statements were left alone. */
export async function formatAndReport(
  sql: string,
  file: string,
  options: FormatOptions,
): Promise<{ text: string; diagnostics: Diagnostic[] }> {
  const style = styleOf(options)
  const script = scriptOf(sql, file)
  return { text: await formatScript(script, style), diagnostics: diagnosticsOf(script, syntaxErrors(script)) }
}
