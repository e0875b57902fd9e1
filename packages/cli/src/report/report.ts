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

export function writeReport(report: Report, format: Format, output: Output): void {
  output.write(`${REPORTERS[format](report, output.hasColors?.() ?? false)}\n`)
}
