import type { Statement } from '../source/statement.ts'
import { nodesOf } from '../tree/paths.ts'
import type { Slot } from './slots.ts'

const TIGHT_BEFORE = /^([,;.)[\]]|::)$/
const TIGHT_AFTER = /^([.([]|::)$/
const LIKE_FUNCTION =
  /^(array|cast|coalesce|current_time(stamp)?|extract|greatest|grouping|json\w*|least|localtime(stamp)?|normalize|nullif|operator|overlay|position|row|substring|treat|trim|xml\w+)$/

/** Where the statement has a plus or minus with nothing on its left. */
export function signsIn(statement: Statement, slots: Slot[]): Set<number> {
  const infix = nodesOf(statement, 'A_Expr').filter(({ node }) => node.lexpr)
  const places = new Set(infix.map(({ node }) => node.location))
  const signs = slots.filter(({ word, token }) => (word === '-' || word === '+') && !places.has(token.start))
  return new Set(signs.map(({ token }) => token.start))
}

/** What goes between two tokens on one line. */
export function spaceBefore(slot: Slot, previous: Slot, signs: Set<number>): string {
  const asWritten = slot.followsSpace ? ' ' : ''
  const { kind, role, text, start } = previous.token
  // Joined to what follows, a colon would be a psql variable.
  if (slot.word === ':' || previous.word === ':') return asWritten
  if (TIGHT_BEFORE.test(slot.word) || TIGHT_AFTER.test(previous.word)) return ''
  if (signs.has(start) && slot.token.kind !== 'operator') return ''
  if (slot.token.kind === 'string' && /^n$/i.test(text)) return asWritten
  if (slot.word !== '(') return ' '
  if (role === 'call' || role === 'type' || LIKE_FUNCTION.test(previous.word)) return ''
  return kind === 'name' && role !== 'table' && !slot.startsLine ? asWritten : ' '
}
