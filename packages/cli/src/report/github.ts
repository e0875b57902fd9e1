import { type Diagnostic, notesOf, type Report } from './diagnostic.ts'
import { summaryOf } from './summary.ts'

const SPECIAL_IN_MESSAGE = /[%\r\n]/g
const SPECIAL_IN_PROPERTY = /[%\r\n:,]/g

/** Workflow commands, which GitHub Actions shows on the lines of a pull request. */
export function githubReport(report: Report): string {
  return [...report.diagnostics.map(annotation), summaryOf(report)].join('\n')
}

function annotation(diagnostic: Diagnostic): string {
  const { file, line, column, severity, code, message } = diagnostic
  const properties = Object.entries({ file, line, col: column, title: code }).map(
    ([name, value]) => `${name}=${String(value).replace(SPECIAL_IN_PROPERTY, encodeURIComponent)}`,
  )
  const text = [message, ...notesOf(diagnostic)].join('\n').replace(SPECIAL_IN_MESSAGE, encodeURIComponent)
  return `::${severity} ${properties.join(',')}::${text}`
}
