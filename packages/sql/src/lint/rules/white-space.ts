import { isLayout, reindent } from '../layout.ts'
import { perScript, type Rule, safeFix } from '../rule.ts'

// The look-behind keeps a long run from being tried at every position.
const TRAILING = /(?<![ \t])[ \t]+(?=\r?\n|$)/g
const TAB_AFTER_SPACE = /^\t* +\t[ \t]*/gm
/** Keeps the end of a line and two blank ones. */
const THIRD_BLANK_LINE = /(\n[ \t\r]*\n[ \t\r]*\n)([ \t\r\n]*\n)/g

export const trailingWhitespace: Rule = perScript(function* (source) {
  for (const { index: start, 0: spaces } of source.plain.matchAll(TRAILING)) {
    const end = start + spaces.length
    // The indentation of a template literal's closing quote.
    if (end === source.plain.length && source.plain[start - 1] === '\n') continue
    if (!isLayout(source, start)) continue
    const fix = safeFix('Remove the white space', { start, end, text: '' })
    yield { start, end, message: 'The line ends in white space.', fix }
  }
})

export const mixedIndentation: Rule = perScript(function* (source, { indentation }) {
  if (!source.plain.includes(' \t')) return
  for (const { index: start, 0: written } of source.plain.matchAll(TAB_AFTER_SPACE)) {
    const end = start + written.length
    if (!isLayout(source, start) || !source.plain[end]?.trim()) continue
    const fix = safeFix('Indent in one way', { start, end, text: reindent(written, indentation) })
    yield { start, end, message: 'The indentation has a tab after a space.', fix }
  }
})

export const blankLines: Rule = perScript(function* (source) {
  for (const { index, 1: kept, 2: extra } of source.plain.matchAll(THIRD_BLANK_LINE)) {
    const start = index + kept.length
    const end = start + extra.length
    if (!isLayout(source, start)) continue
    const fix = safeFix('Remove the extra lines', { start, end, text: '' })
    yield { start, end, message: 'More than two blank lines follow each other.', fix }
  }
})
