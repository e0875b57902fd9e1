import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { digestedFiles, type Step, validateOptions } from '@mayfly/core'
import { issueTicket, type RunnerOptions, splitRunnerOptions } from '@mayfly/runners'
import type { Plugin } from 'vitest/config'
import type { TestProject, Vitest } from 'vitest/node'
import { PREPARE, PROVIDED_KEY, type PreparedProject, type Provided } from './handover.ts'

export type { RunnerOptions }

/** Lets a tool finish writing its files, and outlasts the half second for which core trusts what it last saw. */
const SETTLE_MS = 600

const besideThisFile = (name: string): string => fileURLToPath(new URL(name, import.meta.url)).replaceAll('\\', '/')

/**
 * Gives each test file a database at `DATABASE_URL`, set before its imports, and resets it before each test.
 * PostgreSQL runs once, on a thread of Vitest's own process, and serves all the workers.
 *
 * @example
 * export default defineConfig({ plugins: [mayfly({ migrations: './migrations' })] })
 */
export function mayfly(runnerOptions: RunnerOptions = {}): Plugin {
  const [settings, given] = splitRunnerOptions(runnerOptions)
  validateOptions(given)
  const fileSetup = besideThisFile('vitest-file-setup.mjs')

  return {
    name: 'mayflydb',
    // By default set-up files load at once, and the user's may import the application before the URL is set.
    config: () => ({ test: { setupFiles: [fileSetup], sequence: { setupFiles: 'list' } } }),

    configureVitest({ project, vitest }) {
      const { config } = project
      const inRoot = (steps: Step | readonly Step[] = []): Step[] =>
        [steps].flat().map((step) => (typeof step === 'string' ? resolve(config.root, step) : step))
      const options = { ...given, migrations: inRoot(given.migrations), seed: inRoot(given.seed) }
      const watch = watcherFor(vitest, project)

      vitest.config.sequence.setupFiles = 'list'
      config.setupFiles.sort((a, b) => Number(b === fileSetup) - Number(a === fileSetup))
      config.globalSetup = [besideThisFile('vitest-global-setup.mjs'), ...[config.globalSetup].flat()]
      ;(project as PreparedProject)[PREPARE] = async () => {
        // In watch mode a broken migration must fail the tests, not end the session: the files report it.
        const provided = await issueTicket(options).then(
          (ticket): Provided => ({ ticket, settings }),
          (error) => (config.watch ? error.message : Promise.reject(error)),
        )
        watch(digestedFiles())
        project.provide(PROVIDED_KEY as never, provided as never)
      }
    },
  }
}

/** Returns a function that takes files and folders whose change, or new entry, should run the project's tests again. */
function watcherFor(vitest: Vitest, project: TestProject): (paths: string[]) => void {
  const watched = new Set<string>()
  let timer: NodeJS.Timeout | undefined
  const rerun = async (): Promise<void> => {
    await vitest.waitForTestRunEnd()
    const files = vitest.state.getFiles().filter((file) => (file.projectName ?? '') === project.name)
    await vitest.rerunTestSpecifications(files.map((file) => project.createSpecification(file.filepath)))
  }
  if (vitest.config.watch) {
    vitest.vite.watcher.on('all', (_, path) => {
      if (!watched.has(resolve(path)) && !watched.has(resolve(path, '..'))) return
      clearTimeout(timer)
      timer = setTimeout(rerun, SETTLE_MS)
    })
  }
  return (paths) => {
    const added = paths.filter((path) => !watched.has(path))
    for (const path of added) watched.add(path)
    if (vitest.config.watch) vitest.vite.watcher.add(added)
  }
}
