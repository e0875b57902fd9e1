/** The parts of jest-circus's tree and events that matter here. */

export interface Hook {
  type: string
  parent: Block
}

export interface Block {
  parent?: Block
  children: Array<Block | Test>
  hooks: Hook[]
}

export interface Test {
  name: string
  parent: Block
  errors: unknown[]
  status?: string | null
  concurrent?: boolean
  failing?: boolean
  timeout?: number
  fn(...args: unknown[]): unknown
}

export interface CircusEvent {
  name: string
  describeBlock?: Block
  hook?: Hook
  test?: Test
}

export interface CircusState {
  rootDescribeBlock: Block
  maxConcurrency: number
  testTimeout: number
  /** The blocks that are run again as a whole, with their `beforeAll` hooks, when a test fails. */
  describeRetryOptions?: WeakMap<Block, unknown>
}

/** From the file's own block down to this one. */
export function pathTo(block: Block): Block[] {
  return block.parent ? [...pathTo(block.parent), block] : [block]
}

export function testsIn(block: Block): Test[] {
  return block.children.flatMap((child) => ('children' in child ? testsIn(child) : [child]))
}
