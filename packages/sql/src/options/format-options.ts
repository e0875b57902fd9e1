import { fieldsOf, invalid, isWithin, oneOf } from './invalid.ts'

/** The options of `format`. */
export interface FormatOptions {
  /** Spaces for each level, from 1 to 8, or `'tab'`. Default: 2. */
  indent?: number | 'tab'
  /** Default: `'upper'`. Names, types and functions stay as they are written. */
  keywordCase?: 'upper' | 'lower' | 'preserve'
}

export type Style = Required<FormatOptions>

export const KEYWORD_CASES = ['upper', 'lower', 'preserve'] as const
export const Indent = { default: 2, most: 8 } as const

/** Checks the options, and fills in the defaults. */
export function styleOf(options: unknown = {}): Style {
  const { indent = Indent.default, keywordCase = 'upper' } = fieldsOf('The format options', options, [
    'indent',
    'keywordCase',
  ])
  return { indent: indentOf('"indent"', indent), keywordCase: oneOf('"keywordCase"', keywordCase, KEYWORD_CASES) }
}

export function indentOf(what: string, value: unknown): Style['indent'] {
  if (value === 'tab' || isWithin(value, 1, Indent.most)) return value
  throw invalid(what, `a whole number from 1 to ${Indent.most}, or "tab"`, value)
}

export function unitOf(indent: Style['indent']): string {
  return indent === 'tab' ? '\t' : ' '.repeat(indent)
}
