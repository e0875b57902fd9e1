/** How the parts that Jest loads separately, in different processes and contexts, find each other. */

/** The key in Jest's `globals` that marks a project as having Mayfly. */
export const MARK = '__mayflydb__'

/** Nothing in it may differ between runs, as Jest's cache of transformed files depends on it. */
export interface Mark {
  /** The variable in which workers find the run's `WorkerSetup`. */
  variable: string
  /** The path of jest-circus's runner. */
  circus: string
}

/** On the tests' global object or else on the real one: what the first set-up file calls to get the file's database. */
export const OPEN: unique symbol = Symbol.for('mayflydb.jest.open')

export type Opener = { [OPEN]?: (global: typeof globalThis) => Promise<void> }

export function markOf(globals: object | undefined): Mark | undefined {
  return (globals as Record<string, Mark> | undefined)?.[MARK]
}
