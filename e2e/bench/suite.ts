/** Test projects as users write them, and the time from their runner's start to its exit. */
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { transformSync } from 'esbuild'
import { ROOT, run } from '../support/programs.ts'
import { projectFolder } from '../support/project.ts'

const TIMEOUT_MS = 600_000
export const WORKERS = 2
export const SMALL_SUITE = { files: 16, tests: 20 }
/** The first run fills the cache. */
export const WHOLE_RUNS = { rounds: 3, warmUp: 1 }

const WORKLOAD = transformSync(readFileSync(join(ROOT, 'e2e/bench/workload.js'), 'utf8'), {
  format: 'cjs',
  platform: 'node',
}).code

/** One way to give tests a database. Its code may use `worker` and the `NAMES` of the workload. */
export interface Way {
  /** Whether the runner's configuration has Mayfly. */
  configured?: boolean
  /** The workload's schema that the configuration names. */
  schema?: 'SCHEMA' | 'APPLICATION_SCHEMA'
  /** The version that it names, if any. */
  postgres?: number
  /** By the name that each gets; `{ a }` takes a named export. */
  imports?: Record<string, string>
  head?: string
  /** A test's function. */
  body: string
}

const NAMES = '{ applicationTest, insertRow, oneTest, SCHEMA, withNativeCopy }'

export const RUNNERS = {
  Vitest: {
    args: ['node_modules/vitest/vitest.mjs', 'run'],
    extension: 'mjs',
    preamble: "import { afterAll, afterEach, beforeAll, beforeEach, test as it } from 'vitest'",
    worker: 'VITEST_POOL_ID',
    importing: (name: string, source: string) => `import ${name} from '${source}'`,
    config: (options?: string) => ({
      'vitest.config.mjs': options
        ? `import { mayfly } from 'mayflydb/vitest/plugin'; import * as workload from 'workload'
           export default { plugins: [mayfly(${options})] }`
        : 'export default {}',
    }),
  },
  Jest: {
    args: ['node_modules/jest/bin/jest.js'],
    extension: 'js',
    preamble: '',
    worker: 'JEST_WORKER_ID',
    importing: (name: string, source: string) => `const ${name} = require('${source}')`,
    // Jest would run in one process the files that it remembers as quick.
    config: (options?: string) => ({
      'jest.config.js': `const workload = require('workload'), config = { workerIdleMemoryLimit: '8GB' }
        module.exports = ${options ? `require('mayflydb/jest-config').withMayfly(${options}, config)` : 'config'}`,
    }),
  },
}

export interface Suite extends Disposable {
  /** Gives what it printed. `before` is a program that runs the runner, such as `taskset`. */
  run(env?: Record<string, string>, before?: string[], workers?: number): Promise<string>
}

export function suiteOf(
  runner: keyof typeof RUNNERS,
  { configured = false, schema = 'SCHEMA', postgres, imports = {}, head = '', body }: Way,
  { files, tests }: { files: number; tests: number },
): Suite {
  const { args, extension, preamble, worker, importing, config } = RUNNERS[runner]
  const file = [
    preamble,
    ...Object.entries({ [NAMES]: 'workload', ...imports }).map(([name, source]) => importing(name, source)),
    `const worker = process.env.${worker}; let check = it`,
    head,
    `for (let n = 0; n < ${tests}; n++) check(String(n), ${body}, ${TIMEOUT_MS})`,
  ].join('\n')
  const project = projectFolder(undefined, {
    'node_modules/workload/index.js': WORKLOAD,
    ...config(configured ? `{ schema: workload.${schema}, postgres: ${postgres} }` : undefined),
    ...Object.fromEntries(Array.from({ length: files }, (_, n) => [`${n}.test.${extension}`, file])),
  })
  return {
    async run(env = {}, before = [], workers = WORKERS) {
      const [program, ...rest] = [...before, process.execPath, join(ROOT, args[0]), ...args.slice(1)]
      const { status, stdout, stderr } = await run(program, [...rest, `--maxWorkers=${workers}`], {
        cwd: project.path,
        timeout: TIMEOUT_MS,
        env: { NO_COLOR: '1', MAYFLY_CACHE: '', ...env },
      })
      assert.equal(status, 0, stdout + stderr)
      assert.match(stdout + stderr, new RegExp(`Tests:? +${files * tests} passed`))
      return stdout + stderr
    },
    [Symbol.dispose]: project[Symbol.dispose],
  }
}
