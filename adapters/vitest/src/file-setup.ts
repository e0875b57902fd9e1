/** Runs in the worker before each test file is imported. */

import { MayflyError } from '@mayfly/base'
import { FileDatabase, type Handover, reportFailure, reuseByTicket } from '@mayfly/runners'
import * as vitest from 'vitest'
import { PROVIDED_KEY } from './handover.ts'

type Suite = vitest.RunnerTestSuite
type GetHooks = (suite: Suite) => { beforeAll: unknown[]; afterAll: unknown[] }

/** Before Vitest 4.1, the only way to a block's hooks. A variable keeps Vite from resolving it in later versions. */
const OLD_SUITE_API = 'vitest/suite'

const provided = vitest.inject(PROVIDED_KEY as never) as Handover | string
if (typeof provided === 'string') throw new MayflyError('MAYFLY_TEMPLATE_FAILED', provided)

const file = new FileDatabase(await reuseByTicket(provided.ticket), provided.settings, globalThis)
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

function enterFile(suite: Suite): void {
  try {
    file.enterFile()
  } catch (error) {
    // Vitest would still run these, on whatever the application has connected to.
    getHooks(suite).afterAll.length = 0
    throw error
  }
  hookBlocks(suite)
}

// Before Vitest 4.1, a hook's first argument is its block. Since then, it must be a pattern of fixtures.
const collected = vitest.TestRunner?.getCurrentSuite().file
vitest.beforeAll(collected ? () => enterFile(collected) : (enterFile as () => void))

vitest.beforeEach(async ({ task, onTestFinished }) => {
  onTestFinished(async () => {
    if (task.result?.state === 'fail' && !task.fails) await reportFailure(file.db, { test: task.name, isOfFile: true })
    file.leaveTest()
  })
  await file.enterTest(pathTo(task.suite ?? task.file), task.file.filepath)
})
