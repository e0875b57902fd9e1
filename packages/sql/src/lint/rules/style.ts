import { isCode, nameIn } from '../../source/lexemes.ts'
import type { Edit, Span } from '../../source/span.ts'
import type { Statement } from '../../source/statement.ts'
import type { SqlToken } from '../../source/token.ts'
import { tokensOf } from '../../source/tokens.ts'
import { isAssigned } from '../../source/word-roles.ts'
import { reindent } from '../layout.ts'
import { type Problem, perStatement, type Rule, safeFix } from '../rule.ts'

const ENDS_VALUE = /^([)\]]|end|null|true|false|ordinality|current_\w+)$/i
const VALUES = new Set(['name', 'string', 'number', 'parameter'])

export const indentation: Rule = perStatement(function* (statement, source, { indentation: indent }) {
  const message = `Indent with ${indent === 'tab' ? 'tabs' : `a multiple of ${indent} spaces`}.`
  for (const { kind, start: from, end } of tokensOf(statement, source.text)) {
    const start = kind === 'space' ? from + source.plain.slice(from, end).lastIndexOf('\n') + 1 : from
    if (start === from) continue
    const written = source.plain.slice(start, end)
    const text = reindent(written, indent)
    if (text !== written) yield { start, end, message, fix: safeFix('Correct the indentation', { start, end, text }) }
  }
})

export const keywordCase: Rule = perStatement(function* (statement, source, { 'keyword-case': wanted }) {
  for (const { kind, text: written, start, end } of tokensOf(statement, source.text)) {
    if (kind !== 'keyword') continue
    const text = wanted === 'upper' ? written.toUpperCase() : written.toLowerCase()
    if (text === written) continue
    const fix = safeFix(`Write ${text}`, { start, end, text })
    yield { start, end, message: `Write keywords in ${wanted} case: ${text}.`, fix }
  }
})

export const commaStyle: Rule = (source, { 'comma-style': setting }) => {
  let wanted = setting === 'consistent' ? undefined : setting
  function* check(statement: Statement): Generator<Problem> {
    const code = tokensOf(statement, source.text).filter(isCode)
    for (const [index, { text, start, end }] of code.entries()) {
      if (text !== ',') continue
      const [before, after] = [code[index - 1], code[index + 1]]
      const leads = source.plain.slice(before.end, start).includes('\n')
      const following = source.plain.slice(end, after.start)
      if (leads === following.includes('\n')) continue
      wanted ??= leads ? 'leading' : 'trailing'
      if (leads === (wanted === 'leading')) continue
      const spaces = leads ? following.length - following.trimStart().length : 0
      const added = leads ? insertion(before.end, ',') : insertion(after.start, ', ')
      const fix = safeFix('Move the comma', { start, end: end + spaces, text: '' }, added)
      yield { start, end, message: `Put commas at the ${leads ? 'end' : 'start'} of the line.`, fix }
    }
  }
  return { statement: check }
}

export const aliasStyle: Rule = (source, { 'alias-style': setting }) => {
  let wanted = setting === 'consistent' ? undefined : setting
  function* check(statement: Statement): Generator<Problem> {
    const code = tokensOf(statement, source.text).filter(isCode)
    const names = aliasesIn(statement)
    for (const [index, token] of code.entries()) {
      if (token.kind !== 'name' || token.role || !names.has(nameIn(token.text))) continue
      const before = code[index - 1]
      const hasAs = /^as$/i.test(before.text)
      // Many keywords can be an alias only after AS.
      if (hasAs ? token.keywordClass > 0 : !VALUES.has(before.kind) && !ENDS_VALUE.test(before.text)) continue
      wanted ??= hasAs ? 'explicit' : 'implicit'
      if (hasAs === (wanted === 'explicit')) continue
      const { start, end } = token
      const title = hasAs ? 'Leave out AS' : 'Write AS'
      const edit = hasAs ? withoutAs(before, token, source.plain) : withAs(before, token, code[0])
      yield { start, end, message: `${title} before the alias ${token.text}.`, fix: safeFix(title, edit) }
    }
  }
  return { statement: check }
}

function aliasesIn({ paths }: Statement): Set<string | undefined> {
  return new Set(
    paths.map((path) => {
      if (path.type === 'ResTarget' && !isAssigned(path)) return path.node.name
      // The table of an INSERT cannot do without AS.
      return path.type === 'Alias' && path.parent?.parent?.type !== 'InsertStmt' ? path.node.aliasname : undefined
    }),
  )
}

function withAs(before: Span, alias: Span, firstWord: SqlToken): Edit {
  const word = /[a-z]/.test(firstWord.text) ? 'as' : 'AS'
  return insertion(alias.start, `${before.end === alias.start ? ' ' : ''}${word} `)
}

function withoutAs(as: Span, alias: Span, text: string): Edit {
  const hasSpaceAround = /\s/.test(text[as.start - 1]) && !text.slice(as.end, alias.start).trim()
  return { start: as.start, end: hasSpaceAround ? alias.start : as.end, text: '' }
}

function insertion(at: number, text: string): Edit {
  return { start: at, end: at, text }
}
