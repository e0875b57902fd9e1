import { blocksIn, pathTo, type Suite, type Task, type Test, testsIn } from './tasks.ts'

/** Whether a block has hooks that run once for all of it. */
export type HasSetUp = (block: Suite) => boolean

/**
 * One database cannot hold the set-up of one block and not hold it, so such blocks take turns with what stands beside
 * them. The tests inside them stay concurrent.
 */
export function separateBlocks(file: Suite, hasSetUp: HasSetUp): void {
  for (const block of blocksIn(file)) if ([block, ...blocksIn(block)].some(hasSetUp)) block.concurrent = undefined
}

/** A single test, tests that overlap, or a block with set-up. Just before one, more set-up can be added around it. */
export interface Stage {
  tests: Test[]
  /** From the file down to the block that it is in. */
  around: Suite[]
  /** Whether it is a block, which has stages of its own. */
  isDivided: boolean
}

/** The stage that each test, and each block with set-up, may be the first of. */
export function stagesOf(suite: Suite, hasSetUp: HasSetUp, stages: Map<Task, Stage> = new Map()): Map<Task, Stage> {
  const around = pathTo(suite)
  const tests = suite.tasks.filter(({ concurrent }) => concurrent).flatMap(testsIn)
  const overlapping: Stage = { tests, around, isDivided: false }
  for (const test of tests) stages.set(test, overlapping)
  for (const task of suite.tasks.filter(({ concurrent }) => !concurrent)) {
    const isBlock = task.type === 'suite'
    if (!isBlock || hasSetUp(task)) stages.set(task, { tests: testsIn(task), around, isDivided: isBlock })
    if (isBlock) stagesOf(task, hasSetUp, stages)
  }
  return stages
}
