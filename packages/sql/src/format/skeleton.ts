import type { NodeType } from '../tree/paths.ts'
import type { Slot } from './slots.ts'

/** A statement as sql-formatter is shown it. */
export interface Skeleton {
  words: string[]
  /** For each word: it is at the top level of a command such as GRANT, whose clauses the formatter does not know. */
  isFree: boolean[]
  /** Where the query of a CREATE VIEW or the like starts. */
  queryStart: number
  depth: number
}

interface Level {
  hasClauses: boolean
  cases: number
  betweens: number
}

const QUERIES: NodeType[] = ['SelectStmt', 'InsertStmt', 'UpdateStmt', 'DeleteStmt']
const HOLDS_QUERY: NodeType[] = ['ViewStmt', 'CreateTableAsStmt', 'PrepareStmt', 'DeclareCursorStmt', 'ExplainStmt']
const STARTS_QUERY = /^(select|with|values|insert|update|delete)$/
/** After WITH, these are an option of the view or table. */
const CLOSING_OPTION = /^(no|data|check|local|cascaded)$/
const BREAKS_ANYWHERE = /^(and|or|union|intersect|except|join|left|right|full|inner|outer|cross|natural)$/
const KNOWN_OPERATOR = /^(::|:|\*|=)$/
/** Wider than the formatter keeps on one line in parentheses, which is all that a width decides. */
const MAX_WIDTH = 60

/**
 * Replaces names, values and the keywords that start no clause by placeholders of their width. sql-formatter knows
 * words and not their roles: it would break the line at the FROM of `extract`, or at a column named `offset`.
 */
export function skeletonOf(slots: Slot[], type: NodeType): Skeleton {
  const top: Level = { hasClauses: QUERIES.includes(type), cases: 0, betweens: 0 }
  const levels = [top]
  const skeleton: Skeleton = { words: [], isFree: [], queryStart: 0, depth: 0 }
  for (const [index, { token, word }] of slots.entries()) {
    const [before, after] = [slots[index - 1]?.word, slots[index + 1]?.word ?? '']
    const mayStartQuery = HOLDS_QUERY.includes(type) && (before === 'as' || before === 'for' || type === 'ExplainStmt')
    if (levels.length === 1 && !top.hasClauses && mayStartQuery && STARTS_QUERY.test(word)) {
      top.hasClauses = true
      skeleton.queryStart = index
    }
    const level = levels[levels.length - 1]
    const isFree = level === top && !top.hasClauses
    skeleton.isFree.push(isFree)

    if (word === '(' || word === '[') {
      levels.push({ hasClauses: STARTS_QUERY.test(after) || before === 'over', cases: 0, betweens: 0 })
      skeleton.depth = Math.max(skeleton.depth, levels.length)
    } else if (word === ')' || word === ']') levels.pop()

    const isShown =
      token.kind === 'keyword' ? !isFree && shapesLayout(word, after, level) : token.kind === 'punctuation'
    if (isShown || KNOWN_OPERATOR.test(word)) skeleton.words.push(word)
    else if (token.kind === 'operator') skeleton.words.push(word.length === 1 ? '%' : '||')
    else skeleton.words.push('x'.repeat(Math.min(token.text.length, MAX_WIDTH)))
  }
  return skeleton
}

function shapesLayout(word: string, after: string, level: Level): boolean {
  switch (word) {
    case 'between':
      level.betweens++
      return false
    case 'and':
      if (level.betweens === 0) return true
      level.betweens--
      return false
    case 'case':
      level.cases++
      return true
    case 'end':
      return level.cases-- > 0
    case 'when':
    case 'then':
    case 'else':
      return level.cases > 0
    case 'with':
      return level.hasClauses && !CLOSING_OPTION.test(after)
    default:
      return level.hasClauses || BREAKS_ANYWHERE.test(word)
  }
}
