import type { FuncCall, Node, WithClause } from 'libpg-query'
import type { Statement } from '../source/statement.ts'
import { isAssigned } from '../source/word-roles.ts'
import { type NodePath, partsOf, upFrom } from './paths.ts'

/** One mention of a table, column or function. */
export interface Reference {
  kind: 'table' | 'column' | 'function'
  /** With its qualifiers, as PostgreSQL reads it. */
  parts: string[]
  /** The tree does not place every name. */
  location?: number
  path: NodePath
}

type Found = Omit<Reference, 'path'>

const TABLE_OBJECT = /^OBJECT_(TABLE|VIEW|MATVIEW|FOREIGN_TABLE)$/
/** Objects whose name is that of their table, and then their own. */
const PART_OF_TABLE = /^OBJECT_(COLUMN|TRIGGER|POLICY|RULE|TABCONSTRAINT)$/
/** The grammar uses a table's node for these too. */
const OTHER_RELATION = /^(OBJECT_(INDEX|SEQUENCE|TYPE|ATTRIBUTE)|REINDEX_OBJECT_INDEX)$/
const NOT_TABLE_FIELDS = new Set(['lockedRels', 'sequence', 'typevar'])
const COLUMN_LISTS = new Set([
  ...['usingClause', 'keys', 'including', 'fk_attrs', 'pk_attrs', 'fk_del_set_cols'],
  ...['attlist', 'columns', 'cols', 'va_cols'],
])
const COLUMN_COMMAND = /Column|NotNull|Identity|Expression|SetStatistics|SetStorage|SetCompression/

/** The names that a statement mentions. Common table expressions, aliases and psql variables are not among them. */
export function referencesOf(statement: Statement): Reference[] {
  const isVariable = (location = -1): boolean => statement.text[location - statement.start] === ':'
  return statement.paths.flatMap((path) =>
    foundAt(path, statement)
      .filter(({ location }) => !isVariable(location))
      .map((found) => ({ ...found, path })),
  )
}

function foundAt(path: NodePath, statement: Statement): Found[] {
  const column = (name: string | undefined, location?: number): Found[] =>
    name ? [{ kind: 'column', parts: [name], location }] : []
  const call = (parts: string[], location?: number): Found[] => [{ kind: 'function', parts, location }]
  switch (path.type) {
    case 'RangeVar': {
      const { catalogname, schemaname, relname, location } = path.node
      const parts = [catalogname, schemaname, relname].filter((part) => part !== undefined)
      return isTable(path) ? [{ kind: 'table', parts, location }] : []
    }
    case 'DropStmt':
      return (path.node.objects ?? []).flatMap((object) => objectNamed(object, path.node.removeType))
    case 'CommentStmt':
      return path.node.object ? objectNamed(path.node.object, path.node.objtype) : []
    case 'ColumnRef':
      return isOutputName(path)
        ? []
        : [{ kind: 'column', parts: partsOf(path.node.fields), location: path.node.location }]
    case 'ColumnDef':
      return column(path.node.colname, path.node.location)
    case 'ResTarget':
      return isAssigned(path) ? column(path.node.name, path.node.location) : []
    case 'IndexElem':
    case 'PartitionElem':
      return column(path.node.name)
    case 'AlterTableCmd':
      return COLUMN_COMMAND.test(path.node.subtype ?? '') ? column(path.node.name) : []
    case 'RenameStmt':
      return path.node.renameType === 'OBJECT_COLUMN' ? column(path.node.subname) : []
    case 'String':
      return COLUMN_LISTS.has(path.key) ? column(path.node.sval) : []
    case 'FuncCall': {
      const parts = writtenName(path.node, statement)
      return parts ? call(parts, path.node.location) : []
    }
    case 'CreateFunctionStmt':
    case 'CreateTrigStmt':
      return call(partsOf(path.node.funcname))
    case 'CoalesceExpr':
      return call(['coalesce'], path.node.location)
    case 'MinMaxExpr':
      return call([path.node.op === 'IS_LEAST' ? 'least' : 'greatest'], path.node.location)
    case 'A_Expr':
      return path.node.kind === 'AEXPR_NULLIF' ? call(['nullif'], path.node.location) : []
    default:
      return []
  }
}

/** The grammar turns `trim(…)` into `pg_catalog.btrim`, and AT TIME ZONE into a call that nobody wrote. */
function writtenName({ funcname, location = 0 }: FuncCall, { sql, start }: Statement): string[] | undefined {
  const parts = partsOf(funcname)
  const written = sql.slice(location - start)
  if (parts[0] !== 'pg_catalog' || /^"?pg_catalog/i.test(written)) return parts
  const word = /^(?!(?:i?like|overlaps)\b)(\w+)\s*\(/i.exec(written)?.[1]
  return word ? [word.toLowerCase()] : undefined
}

function objectNamed(object: Node, type = ''): Found[] {
  if ('ObjectWithArgs' in object && /FUNCTION|PROCEDURE/.test(type)) {
    return [{ kind: 'function', parts: partsOf(object.ObjectWithArgs.objname) }]
  }
  const parts = 'List' in object ? partsOf(object.List.items) : []
  if (TABLE_OBJECT.test(type)) return [{ kind: 'table', parts }]
  if (!PART_OF_TABLE.test(type) || parts.length < 2) return []
  const table: Found = { kind: 'table', parts: parts.slice(0, -1) }
  return type === 'OBJECT_COLUMN' ? [table, { kind: 'column', parts }] : [table]
}

function isTable(path: NodePath<'RangeVar'>): boolean {
  if (NOT_TABLE_FIELDS.has(path.key)) return false
  const { objtype, objectType, renameType, kind } = (path.parent?.node ?? {}) as Record<string, string | undefined>
  if (OTHER_RELATION.test(objtype ?? objectType ?? renameType ?? kind ?? '')) return false
  // What a statement writes to is always a table.
  const isTarget = path.key === 'rel' || (path.key === 'relation' && path.parent?.type !== 'RangeTableSample')
  return isTarget || path.node.schemaname !== undefined || !isCommonTable(path)
}

const placesByClause = new WeakMap<WithClause, Map<string | undefined, number>>()

/** Without RECURSIVE, a common table expression sees only those before it. */
function isCommonTable(path: NodePath<'RangeVar'>): boolean {
  let inside = Infinity
  for (const above of upFrom(path)) {
    if (above.type === 'CommonTableExpr') inside = above.node.location ?? 0
    const { withClause } = above.node as { withClause?: WithClause }
    if (!withClause) continue
    const places = placesByClause.get(withClause) ?? placesOf(withClause)
    placesByClause.set(withClause, places)
    const place = places.get(path.node.relname)
    if (place !== undefined && (withClause.recursive || place < inside)) return true
    inside = Infinity
  }
  return false
}

function placesOf({ ctes = [] }: WithClause): Map<string | undefined, number> {
  const tables = ctes.flatMap((cte) => ('CommonTableExpr' in cte ? [cte.CommonTableExpr] : []))
  return new Map(tables.map(({ ctename, location = 0 }) => [ctename, location]))
}

const aliasesByList = new WeakMap<Node[], Set<unknown>>()

/** ORDER BY and GROUP BY may name a result column by its alias. */
function isOutputName(path: NodePath<'ColumnRef'>): boolean {
  const { key, parent } = path.parent?.type === 'SortBy' ? path.parent : path
  const [name, qualified] = partsOf(path.node.fields)
  if (qualified || parent?.type !== 'SelectStmt' || (key !== 'sortClause' && key !== 'groupClause')) return false
  const { targetList = [] } = parent.node
  const aliases =
    aliasesByList.get(targetList) ?? new Set(targetList.map((target) => 'ResTarget' in target && target.ResTarget.name))
  aliasesByList.set(targetList, aliases)
  return aliases.has(name)
}
