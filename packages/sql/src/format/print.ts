import { type Style, unitOf } from '../options/format-options.ts'
import type { Script } from '../source/source.ts'
import { MARKER } from '../source/split.ts'
import type { Statement } from '../source/statement.ts'
import type { Token } from '../source/token.ts'
import { tokensOf } from '../source/tokens.ts'
import type { Layouts } from './layouts.ts'
import { type Skeleton, skeletonOf } from './skeleton.ts'
import { type Slot, slotsOf } from './slots.ts'
import { signsIn, spaceBefore } from './spacing.ts'

/** Beyond these, a statement keeps its layout, since sql-formatter's time would grow faster than the text. */
const MAX_TOKENS = 20_000
const MAX_PARENTHESES = 50

/** The statement in the given style. Undefined: it holds something that must stay exactly where it is. */
export function printStatement(
  statement: Statement,
  { text, lineEnd }: Script,
  style: Style,
  layouts: Layouts,
): string | undefined {
  const [root] = statement.paths
  if (root.type === 'CreateFunctionStmt' && root.node.sql_body) return undefined
  const tokens = tokensOf(statement, text)
  if (tokens.some(({ kind, text }) => kind === 'command' || (kind === 'comment' && MARKER.test(text)))) return undefined

  const slots = slotsOf(tokens)
  const skeleton = skeletonOf(slots, root.type)
  const layout = slots.length <= MAX_TOKENS && skeleton.depth <= MAX_PARENTHESES && layouts.of(skeleton.words)
  if (!layout) return tokens.map((token) => inCase(token, style.keywordCase)).join('')

  const unit = unitOf(style.indent)
  const gaps = gapsOf(statement, slots, skeleton, layout, unit)
  let indent = ''
  let printed = ''
  for (const [index, slot] of slots.entries()) {
    if (gaps[index].startsWith('\n')) indent = gaps[index].slice(1)
    const lead = slot.comments.length > 0 ? withComments(slot, gaps[index], indent, unit, lineEnd) : undefined
    printed += (lead ?? gaps[index].replace('\n', lineEnd)) + inCase(slot.token, style.keywordCase)
  }
  return printed
}

export function inCase({ kind, text }: Token, keywordCase: Style['keywordCase']): string {
  if (kind !== 'keyword' || keywordCase === 'preserve') return text
  return keywordCase === 'upper' ? text.toUpperCase() : text.toLowerCase()
}

/** The white space before each token. The clauses of a command break where its author broke them, one level in. */
function gapsOf(statement: Statement, slots: Slot[], skeleton: Skeleton, layout: string[], unit: string): string[] {
  const signs = signsIn(statement, slots)
  const listsActions = statement.paths[0].type === 'AlterTableStmt'
  let hanging = ''
  return slots.map((slot, index) => {
    if (index === 0) return ''
    const previous = slots[index - 1]
    const lineStart = layout[index].lastIndexOf('\n')
    if (index === skeleton.queryStart) hanging = ''
    if (skeleton.isFree[index]) {
      const mayBreak = slot.word !== ';' && (slot.word !== '(' || previous.word === ',')
      if (mayBreak && (slot.startsLine || (listsActions && previous.word === ','))) {
        hanging = unit
        return `\n${unit}`
      }
    } else if (lineStart >= 0) {
      return `\n${hanging}${layout[index].slice(lineStart + 1)}`
    }
    return spaceBefore(slot, previous, signs)
  })
}

/** A comment that had a line to itself keeps it, and any other stays behind the token before it. */
function withComments({ comments, word }: Slot, gap: string, indent: string, unit: string, lineEnd: string): string {
  const breaksLine = gap.startsWith('\n')
  const commentLine = lineEnd + (breaksLine && word !== ')' ? indent : indent + unit)
  let text = ''
  let mustBreak = false
  for (const comment of comments) {
    const startsLine: boolean = comment.startsLine || mustBreak
    text += (startsLine ? commentLine : ' ') + comment.text
    mustBreak = startsLine || comment.text.startsWith('--')
  }
  if (breaksLine) return text + lineEnd + indent
  return text + (mustBreak ? commentLine : word === ')' || word === ';' ? '' : ' ')
}
