import { blocksIn, type Suite, type Task, type Test, testsIn } from './tasks.ts'

/** Whether a block has hooks that run once for all of it. */
export type HasSetUp = (block: Suite) => boolean

/**
 * One database cannot hold the set-up of one block and not hold it, so such blocks take turns with what stands beside
 * them. The tests inside them stay concurrent.
 */
export function separateBlocks(file: Suite, hasSetUp: HasSetUp): void {
  for (const block of blocksIn(file)) if ([block, ...blocksIn(block)].some(hasSetUp)) block.concurrent = undefined
}

/**
 * Divides the tests into stages, between which the database can go back to the state of the file's own set-up: a single
 * test, tests that overlap, or a block with set-up. Gives each task its stage.
 */
export function stagesOf(suite: Suite, hasSetUp: HasSetUp, stages: Map<Task, Test[]> = new Map()): Map<Task, Test[]> {
  const overlapping = suite.tasks.filter(({ concurrent }) => concurrent).flatMap(testsIn)
  for (const task of suite.tasks) {
    if (task.type === 'suite' && !task.concurrent && !hasSetUp(task)) stagesOf(task, hasSetUp, stages)
    else {
      const stage = task.concurrent ? overlapping : testsIn(task)
      for (const each of [task, ...testsIn(task)]) stages.set(each, stage)
    }
  }
  return stages
}
