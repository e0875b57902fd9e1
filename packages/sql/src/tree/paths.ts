import type { Node } from 'libpg-query'
import { MAX_DEPTH } from '../limits.ts'

/** The fields of each of PostgreSQL's node types, by the type's name. */
export type Nodes = { [Wrapped in Node as keyof Wrapped]: Wrapped[keyof Wrapped] }
/** The name of one of PostgreSQL's node types, such as `'SelectStmt'`. */
export type NodeType = keyof Nodes

/** A node, and where in the tree it is. */
export type NodePath<Type extends NodeType = NodeType> = {
  [Each in Type]: {
    type: Each
    node: Nodes[Each]
    /** The field that holds it, such as `whereClause`. */
    key: string
    parent: NodePath | undefined
  }
}[Type]

type Fields = Record<string, unknown>

/** The parser leaves out a node's type where its field allows only one. */
const FIELD_TYPES = new Map<string, NodeType>([
  ['larg', 'SelectStmt'],
  ['rarg', 'SelectStmt'],
  ['funccall', 'FuncCall'],
  ['alias', 'Alias'],
  ['join_using_alias', 'Alias'],
  ['over', 'WindowDef'],
  ['withClause', 'WithClause'],
  ['into', 'IntoClause'],
  ['intoClause', 'IntoClause'],
  ['onConflictClause', 'OnConflictClause'],
  ['infer', 'InferClause'],
  ['returningClause', 'ReturningClause'],
  ['collClause', 'CollateClause'],
])
const LOCATIONS = new Set(['location', 'name_location', 'list_start', 'list_end', 'rexpr_list_start', 'rexpr_list_end'])

/**
 * Lists every node, parents first. With `relocate`, it also rewrites their locations in place.
 * Throws a RangeError past the depth limit, so that other code may recurse.
 */
export function flatten(tree: Node, relocate?: (bytes: number) => number): NodePath[] {
  const paths: NodePath[] = []

  function enter(value: object, key: string, parent: NodePath | undefined, depth: number): void {
    if (Array.isArray(value)) {
      for (const item of value) enter(item, key, parent, depth)
      return
    }
    if (depth > MAX_DEPTH) throw new RangeError('The tree is too deep.')
    const wrapper = wrapperOf(value)
    const node = (wrapper ? (value as Fields)[wrapper] : value) as Fields
    const type = wrapper ?? bareTypeOf(node, key)
    const path = type ? ({ type, node, key, parent } as NodePath) : parent
    if (type && path) paths.push(path)
    for (const field in node) {
      const child = node[field]
      if (typeof child === 'object' && child) enter(child, field, path, depth + 1)
      else if (relocate && typeof child === 'number' && child >= 0 && LOCATIONS.has(field))
        node[field] = relocate(child)
    }
  }

  enter(tree, 'stmt', undefined, 1)
  return paths
}

/** Types start with a capital, and fields do not. */
function wrapperOf(value: object): string | undefined {
  for (const key in value) return key[0] <= 'Z' ? key : undefined
  return undefined
}

function bareTypeOf(node: Fields, key: string): NodeType | undefined {
  if ('relname' in node) return 'RangeVar'
  return 'typemod' in node ? 'TypeName' : FIELD_TYPES.get(key)
}

export function nodesOf<Type extends NodeType>({ paths }: { paths: NodePath[] }, type: Type): NodePath<Type>[] {
  return paths.filter((path) => path.type === type) as NodePath<Type>[]
}

/** A path, and then each one above it. */
export function* upFrom(path: NodePath): Generator<NodePath> {
  for (let at: NodePath | undefined = path; at; at = at.parent) yield at
}

/** The parts of a qualified name. */
export function partsOf(nodes: Node[] = []): string[] {
  return nodes.map((node) => ('String' in node ? (node.String.sval ?? '') : '*'))
}

/** Whether two trees differ only in where their nodes are. */
export function isSameTree(one: unknown, other: unknown): boolean {
  if (typeof one !== 'object' || typeof other !== 'object' || !one || !other) return one === other
  const [fields, others] = [one, other].map((node) => Object.keys(node).filter((field) => !LOCATIONS.has(field)))
  if (fields.length !== others.length) return false
  for (const field of fields) if (!isSameTree((one as Fields)[field], (other as Fields)[field])) return false
  return true
}
