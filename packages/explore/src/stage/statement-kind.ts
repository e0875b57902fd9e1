const LEADING = String.raw`^(?:\s|\(|--[^\n]*\n|/\*(?:(?!/\*|\*/)[\s\S])*\*/)*`
const starting = (pattern: string): RegExp => new RegExp(`${LEADING}(?:${pattern})\\b`, 'i')
const KINDS = {
  rows: starting('select|insert|update|delete|merge|with|table|values'),
  begin: starting('begin|start transaction'),
  /** These only act on what the transaction has touched already. */
  boundary: starting(String.raw`(?:commit|end|rollback|abort)(?!\s+prepared)|savepoint|release`),
}
/** A semicolon inside a string counts too, which only costs a reduction. */
const SEVERAL = /;\s*\S/

export type StatementKind = keyof typeof KINDS | 'other'

export function kindOf(sql: string): StatementKind {
  if (SEVERAL.test(sql)) return 'other'
  return (Object.keys(KINDS) as Array<keyof typeof KINDS>).find((kind) => KINDS[kind].test(sql)) ?? 'other'
}
