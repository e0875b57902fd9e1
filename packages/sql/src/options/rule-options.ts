import { indentOf, type Style } from './format-options.ts'
import { fieldsOf, invalid, isWithin, oneOf } from './invalid.ts'

/** How serious a problem is. */
export type Severity = 'error' | 'warning'
/** The severity of a rule's problems, or `'off'`. */
export type RuleLevel = Severity | 'off'

/** What the rules that take a value can be given. */
export interface RuleValues {
  /** Spaces for each level, or `'tab'`. */
  indentation: number | 'tab'
  /** The most characters in a line. */
  'line-length': number
  /** How keywords are written. */
  'keyword-case': 'upper' | 'lower'
  /** Whether a comma ends a line or starts the next. */
  'comma-style': 'consistent' | 'trailing' | 'leading'
  /** Whether an alias is written with `AS`. */
  'alias-style': 'consistent' | 'explicit' | 'implicit'
}

const DEFAULT_LEVELS = {
  tautology: 'warning',
  'missing-where': 'warning',
  'null-comparison': 'error',
  'dangerous-function': 'warning',
  'stacked-statement': 'error',
  'union-probe': 'error',
  'sleep-in-condition': 'error',
  'trailing-whitespace': 'warning',
  'mixed-indentation': 'warning',
  'blank-lines': 'warning',
  indentation: 'off',
  'line-length': 'off',
  'keyword-case': 'off',
  'comma-style': 'off',
  'alias-style': 'off',
} as const

/** The name of a rule of `lint`. */
export type RuleName = keyof typeof DEFAULT_LEVELS

/** A level for each rule to change, or a level and a value: `{ 'line-length': ['error', 100] }`. */
export type Rules = {
  [Name in RuleName]?: RuleLevel | (Name extends keyof RuleValues ? [RuleLevel, RuleValues[Name]] : never)
}

export interface RuleSettings {
  levels: Record<RuleName, RuleLevel>
  values: RuleValues
}

export const RULE_NAMES = Object.keys(DEFAULT_LEVELS) as RuleName[]
const LEVELS = ['off', 'warning', 'error'] as const
const LineLength = { default: 120, least: 20, most: 10_000 } as const

const READERS: { [Name in keyof RuleValues]: (what: string, value: unknown) => RuleValues[Name] } = {
  indentation: indentOf,
  'line-length'(what, value) {
    if (isWithin(value, LineLength.least, LineLength.most)) return value
    throw invalid(what, `a whole number from ${LineLength.least} to ${LineLength.most}`, value)
  },
  'keyword-case': (what, value) => oneOf(what, value, ['upper', 'lower']),
  'comma-style': (what, value) => oneOf(what, value, ['consistent', 'trailing', 'leading']),
  'alias-style': (what, value) => oneOf(what, value, ['consistent', 'explicit', 'implicit']),
}

export function levelOf(rule: string, value: unknown): RuleLevel {
  return oneOf(`The level of rule "${rule}"`, value, LEVELS)
}

/** Checks the rules, and fills in the defaults. Style rules follow the format options, so that the two tools agree. */
export function settingsOf(rules: unknown = {}, { indent, keywordCase }: Style): RuleSettings {
  const levels: RuleSettings['levels'] = { ...DEFAULT_LEVELS }
  const values: RuleValues = {
    indentation: indent,
    'line-length': LineLength.default,
    'keyword-case': keywordCase === 'lower' ? 'lower' : 'upper',
    'comma-style': 'consistent',
    'alias-style': 'consistent',
  }
  for (const [name, setting] of Object.entries(fieldsOf('The rules', rules, RULE_NAMES))) {
    if (setting === undefined) continue
    const read = READERS[name as keyof RuleValues]
    const hasValue = read !== undefined && Array.isArray(setting) && setting.length === 2
    levels[name as RuleName] = levelOf(name, hasValue ? setting[0] : setting)
    if (hasValue) Object.assign(values, { [name]: read(`The value of rule "${name}"`, setting[1]) })
  }
  return { levels, values }
}
