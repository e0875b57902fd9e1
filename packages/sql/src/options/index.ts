/** The checks of options by themselves, for commands that read the configuration and need no parser. */
export { type FormatOptions, Indent, KEYWORD_CASES, styleOf } from './format-options.ts'
export { fieldsOf, invalid } from './invalid.ts'
export { levelOf, RULE_NAMES, type RuleLevel, type Rules, settingsOf } from './rule-options.ts'
