import { type CheckResult, check, type Finding } from '@mayfly/migrations/check'
import { ExitStatus } from '../exit-status.ts'
import { millisecondsIn } from '../flag-values.ts'
import { ProgressLine } from '../progress-line.ts'
import { type Diagnostic, displayPath } from '../report/diagnostic.ts'
import { writeReport } from '../report/report.ts'
import { counted } from '../report/summary.ts'
import { createScratchDatabase } from '../scratch-database.ts'
import type { Terminal } from '../terminal.ts'
import type { CheckFlags } from './check.ts'

const QUERY_CANCELED = '57014'

export async function runCheck(paths: string[], flags: CheckFlags, terminal: Terminal): Promise<number> {
  const { format, strict, since, down, against, queries, timeout } = flags
  const progress = new ProgressLine(terminal.stderr)
  const result = await check({
    paths,
    since,
    down,
    against,
    queries,
    createDatabase: () => createScratchDatabase(millisecondsIn(timeout)),
    onProgress: ({ file, line, filesDone, filesTotal }) =>
      progress.show(`${filesDone}/${filesTotal} ${displayPath(file)}:${line}`),
  }).finally(() => progress.clear())

  const diagnostics = result.findings.map(diagnosticOf)
  const ok = !diagnostics.some(({ severity }) => strict || severity === 'error')
  writeReport({ ok, diagnostics, work: describeWork(result) }, format, terminal.stdout)
  return ok ? ExitStatus.fine : ExitStatus.faults
}

function diagnosticOf({ location: { file, line, column }, ...finding }: Finding): Diagnostic {
  if (finding.code === QUERY_CANCELED) finding.hint ??= 'If it needs longer, raise --timeout.'
  return { file: displayPath(file), line, column, ...finding }
}

function describeWork({ files, statements, queries }: CheckResult): string {
  const prepared = queries > 0 ? `, and checked ${counted(queries, 'query', 'queries')}` : ''
  return `Applied ${counted(files, 'file')} (${counted(statements, 'statement')})${prepared}`
}
