/** Runs in the worker before each test file is imported. Puts Mayfly's hooks outside all of the user's. */

import { MayflyError } from '@mayfly/base'
import { FileDatabase, hooksMissed, reuseByTicket, type WorkerSetup } from '@mayfly/runners'
import * as vitest from 'vitest'
import { FileRun, type LimitedHook } from './file-run.ts'
import { PROVIDED_KEY } from './shared-keys.ts'
import { type Hook, hasAroundHooks, loadSuiteApi, type Suite, type Test, testsIn } from './tasks.ts'

/** `FileRun` limits its own steps, and a fixture that it starts has the time limit of its test. */
const UNLIMITED = { [Symbol.for('VITEST_AROUND_TIMEOUT')]: 0 }

const provided = vitest.inject(PROVIDED_KEY as never) as WorkerSetup | string | undefined
if (provided === undefined) throw hooksMissed('Vitest', "did not run the plugin's global set-up")
if (typeof provided === 'string') throw new MayflyError('MAYFLY_TEMPLATE_FAILED', provided)

const file = new FileDatabase(await reuseByTicket(provided.ticket), provided.settings, globalThis)
const api = await loadSuiteApi()
const collector = api.getCurrentSuite()
const limited = makeLimitedHook()
let run: FileRun | undefined

/** Has Vitest make a hook, without adding it to the file. */
function makeLimitedHook(): LimitedHook {
  const { on } = collector
  let made: Hook | undefined
  collector.on = (_, hook) => {
    made = hook
  }
  vitest.beforeEach((context) => (context as Parameters<LimitedHook>[0]).work?.())
  collector.on = on
  return async (context) => void (await made?.(context))
}

function enterFile(suite: Suite): FileRun {
  file.enterFile()
  run = new FileRun(file, suite, api, limited)
  return run
}

async function aroundFile(runFile: () => Promise<void>, suite: Suite): Promise<void> {
  const run = enterFile(suite)
  const aroundBlock: Hook = (runBlock, block) => run.enterBlock(block).then(runBlock)
  const aroundTest: Hook = (runTest, { task }) =>
    run
      .enterTest(task)
      .then(runTest)
      .finally(() => run.leaveTest(task))
  for (const block of run.blocks) api.getHooks(block).aroundAll?.unshift(Object.assign(aroundBlock, UNLIMITED))
  api.getHooks(suite).aroundEach?.unshift(Object.assign(aroundTest, UNLIMITED))
  await runFile()
}

/** Before Vitest 4.1, which has no around-hooks. */
function beforeFile(suite: Suite): void {
  const hooks = api.getHooks(suite)
  try {
    const run = enterFile(suite)
    for (const block of run.blocks) putFirst(api.getHooks(block).beforeAll, () => run.enterBlock(block))
    putFirst(hooks.beforeEach, ({ task, onTestFinished }) => {
      onTestFinished(() => run.leaveTest(task))
      return run.enterTest(task)
    })
  } catch (error) {
    // Vitest would still run these, on whatever the application has connected to.
    hooks.beforeAll.length = hooks.afterAll.length = 0
    throw error
  }
}

/** The others wait for it, since with `sequence.hooks: 'parallel'` Vitest starts them all at once. */
function putFirst(hooks: Hook[], first: Hook): void {
  // By the test's context, or by the block.
  const outcomes = new Map<object, unknown>()
  const waiting = hooks.map((hook) => {
    const wait: Hook = async (subject, ...rest) => {
      await outcomes.get(subject)
      return hook(subject, ...rest)
    }
    // With the time limit of its clean-up.
    return Object.assign(wait, hook)
  })
  hooks.splice(0, hooks.length, (subject) => outcomes.set(subject, first(subject)).get(subject), ...waiting)
}

function finish(suite: Suite): void {
  const hasRun = ({ result }: Test): boolean => result?.startTime !== undefined && result.state !== 'skip'
  const missed = testsIn(suite).find((test) => hasRun(test) && !run?.hasEntered(test))
  if (missed) throw hooksMissed('Vitest', `ran the test "${missed.name}" without Mayfly's hooks`)
  run?.finish()
}

if (hasAroundHooks) collector.on('aroundAll', aroundFile)
else collector.on('beforeAll', beforeFile)

// By the public API, which is the last to change. Before Vitest 4.1 a hook's first argument is its block, and since then
// it must be a pattern of fixtures.
const collected = collector.file as Suite
vitest.afterAll(hasAroundHooks ? () => finish(collected) : (finish as () => void))
