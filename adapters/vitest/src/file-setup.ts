/** Runs in the worker before each test file is imported. */

import { MayflyError } from '@mayfly/base'
import { FileDatabase, openByTicket, reportFailure } from '@mayfly/runners'
import * as vitest from 'vitest'
import { PROVIDED_KEY, type Provided } from './handover.ts'

type Suite = vitest.RunnerTestSuite
type GetHooks = (suite: Suite) => { beforeAll: unknown[] }

/** Before Vitest 4.1, the only way to a block's hooks. A variable keeps Vite from resolving it in later versions. */
const OLD_SUITE_API = 'vitest/suite'

const provided = vitest.inject(PROVIDED_KEY as never) as Provided | string
if (typeof provided === 'string') throw new MayflyError('MAYFLY_TEMPLATE_FAILED', provided)

const file = new FileDatabase(await openByTicket(provided.ticket), provided.settings, globalThis)
const getHooks: GetHooks =
  (vitest.TestRunner?.getSuiteHooks as GetHooks | undefined) ??
  (await import(/* @vite-ignore */ OLD_SUITE_API)).getHooks

/** From the file down to the block. */
function pathTo(suite: Suite): Suite[] {
  return suite === suite.file ? [suite] : [...pathTo(suite.suite ?? suite.file), suite]
}

/** A block's own `beforeAll` hooks must start from the state around it, and not from what the last test left. */
function hookBlocks(suite: Suite): void {
  for (const task of suite.tasks) {
    if (task.type !== 'suite') continue
    const { beforeAll } = getHooks(task)
    if (beforeAll.length > 0) beforeAll.unshift(() => file.enterSuite(pathTo(task)))
    hookBlocks(task)
  }
}

const collected: Suite =
  vitest.TestRunner?.getCurrentSuite().file ?? (await import(/* @vite-ignore */ OLD_SUITE_API)).getCurrentSuite().file
vitest.beforeAll(() => hookBlocks(collected))

vitest.beforeEach(async ({ task, onTestFinished }) => {
  onTestFinished(async () => {
    if (task.result?.state === 'fail' && !task.fails) await reportFailure(file.db)
    file.leaveTest()
  })
  await file.enterTest(pathTo(task.suite ?? task.file))
})
