import type { Report } from './diagnostic.ts'

const INDENT = 2

export function jsonReport({ ok, diagnostics }: Report): string {
  return JSON.stringify({ ok, diagnostics }, null, INDENT)
}
