import { SYNTAX_ERROR } from '@mayfly/migrations/tooling'
import type pg from 'pg'
import type { Finding } from '../lint/lint.ts'
import { tokenAt } from '../lint/rule.ts'
import { lexemesOf } from '../source/lexemes.ts'
import { objectionTo } from '../source/prepare.ts'
import type { Source } from '../source/source.ts'
import type { Statement } from '../source/statement.ts'
import { isQuery, kindOf, objectNameOf } from '../tree/kind.ts'
import { nodesOf } from '../tree/paths.ts'

/** The parser has already spoken on syntax, and the types of parameters are the caller's to give. */
const NOT_REPORTED = [SYNTAX_ERROR, '42P18', '42P08', '42725']
const DEFINES = /^(create|alter) (?!index|trigger|policy)/
const NAME = /[\w$.\x80-\uffff]+/y

/** What PostgreSQL has against the file's queries. They are prepared and never run, and nor is anything else. */
export async function schemaFindings(source: Source, client: pg.Client, isWanted: () => boolean): Promise<Finding[]> {
  const findings: Finding[] = []
  /** The database knows nothing of what the file itself makes or changes. */
  const changed = new Set<string>()
  for (const statement of source.statements) {
    const [root] = statement.paths
    if (!isWanted() || (root.type === 'VariableSetStmt' && root.node.name === 'search_path')) break
    if (!isQuery(statement) || nodesOf(statement, 'IntoClause').length > 0) {
      for (const name of namesDefinedBy(statement)) changed.add(name)
      continue
    }
    if (lexemesOf(statement.text, 0).some(({ kind, text }) => kind === 'name' && changed.has(text))) continue
    const objection = await objectionTo(statement, source, client)
    if (!objection || NOT_REPORTED.includes(objection.code)) continue
    const { code, message, offset: start } = objection
    NAME.lastIndex = start
    const end = NAME.test(source.plain) ? NAME.lastIndex : tokenAt(source, start).end
    findings.push({ start, end, severity: 'error', code, message })
  }
  return findings
}

function namesDefinedBy(statement: Statement): string[] {
  const [root] = statement.paths
  if (root.type === 'SelectStmt') return nodesOf(statement, 'IntoClause').map(({ node }) => node.rel?.relname ?? '')
  if (!DEFINES.test(kindOf(statement))) return []
  const renamed = root.type === 'RenameStmt' ? [root.node.newname ?? ''] : []
  return [...renamed, ...objectNameOf(statement).slice(-1)]
}
