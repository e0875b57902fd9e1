import { styleText } from 'node:util'
import { printable } from '../terminal.ts'
import { codeFrames } from './code-frame.ts'
import { notesOf, type Report } from './diagnostic.ts'
import { summaryOf } from './summary.ts'

const COLOURS = { error: 'red', warning: 'yellow' } as const

/** For people: each diagnostic with its lines of the file, then a summary. */
export function textReport(report: Report, coloured: boolean): string {
  const paint = (style: 'red' | 'yellow' | 'bold', text: string): string =>
    coloured ? styleText(style, text, { validateStream: false }) : text
  const frames = codeFrames(report)
  const blocks = report.diagnostics.map((diagnostic) => {
    const { file, line, column, severity, code, message } = diagnostic
    const place = paint('bold', oneLine(`${file}:${line}:${column}`))
    const heading = `${place}: ${paint(COLOURS[severity], `${severity} ${code}`)}: ${oneLine(message)}`
    const body = [...(frames.get(diagnostic) ?? []), ...notesOf(diagnostic).flatMap((note) => note.split('\n'))]
    return [heading, ...body.map((text) => `  ${printable(text)}`)].join('\n')
  })
  return [...blocks, summaryOf(report)].join('\n\n')
}

/** A name may hold a line break, and what follows it must not pass for another diagnostic. */
function oneLine(text: string): string {
  return printable(text.replaceAll('\n', '\\n').replaceAll('\r', '\\r')).replace(/[\p{Zl}\p{Zp}]/gu, '\ufffd')
}
