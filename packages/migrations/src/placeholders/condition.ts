import { MayflyError, type Position } from '@mayfly/base'

const INNERMOST_GROUP = /\(([^()]*)\)/
const MAX_GROUPS = 100

/** Flyway's `shouldExecute`, once its placeholders are filled: `true`, `a==b` and `a!=b`, joined by `&&`, `||` and parentheses. */
export function isTrue(expression: string, location: Position): boolean {
  const invalid = (): MayflyError => {
    const message = `Cannot read the condition "${expression}". Use true, false, == and !=, with &&, || and up to ${MAX_GROUPS} pairs of parentheses.`
    return new MayflyError('MAYFLY_INVALID_MIGRATION', message, { location })
  }
  const comparison = (text: string): boolean => {
    const [left = '', operator, right, ...rest] = text.split(/(==|!=)/).map((part) => part.trim())
    if (rest.length > 0 || /[()]/.test(text) || (!operator && !/^(true|false)$/i.test(left))) throw invalid()
    return operator ? (left === right) === (operator === '==') : left.toLowerCase() === 'true'
  }
  const flat = (text: string): boolean =>
    text
      .split('||')
      .map((terms) => terms.split('&&').map(comparison))
      .some((terms) => terms.every(Boolean))

  let rest = expression
  for (let groups = 0; groups < MAX_GROUPS && INNERMOST_GROUP.test(rest); groups++) {
    rest = rest.replace(INNERMOST_GROUP, (_group, inner) => String(flat(inner)))
  }
  return flat(rest)
}
