import type { Report } from './diagnostic.ts'

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`
}

/** The last line of a report. */
export function summaryOf({ ok, diagnostics, work, advice }: Report): string {
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length
  const tally = `${counted(errors, 'error')}, ${counted(diagnostics.length - errors, 'warning')}`
  const why = !ok && errors === 0 ? ' Failed because of --strict.' : ''
  return `${work}: ${diagnostics.length > 0 ? tally : 'no problems'}.${why}${advice ? ` ${advice}` : ''}`
}
