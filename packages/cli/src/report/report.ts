import { ExitStatus } from '../exit-status.ts'
import type { Output } from '../terminal.ts'
import type { Report } from './diagnostic.ts'
import type { Format } from './format-option.ts'
import { githubReport } from './github.ts'
import { jsonReport } from './json.ts'
import { textReport } from './text.ts'

const REPORTERS: Record<Format, (report: Report, coloured: boolean) => string> = {
  text: textReport,
  json: jsonReport,
  github: githubReport,
}

/** Writes the report, and gives the exit status. */
export function concludeWith(
  found: Omit<Report, 'ok'>,
  { format, strict }: { format: Format; strict?: boolean },
  output: Output,
): number {
  const ok = !found.diagnostics.some(({ severity }) => strict || severity === 'error')
  output.write(`${REPORTERS[format]({ ok, ...found }, output.hasColors?.() ?? false)}\n`)
  return ok ? ExitStatus.fine : ExitStatus.faults
}
