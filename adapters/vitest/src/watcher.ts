import { resolve } from 'node:path'
import type { TestProject, Vitest } from 'vitest/node'

/** Lets a tool finish writing its files, and outlasts the half second for which core trusts what it last saw. */
const SETTLE_MS = 600

/** Returns a function that takes files and folders whose change, or new entry, should run the projects' tests again. */
export function watcherFor(vitest: Vitest, projects: ReadonlySet<TestProject>): (paths: string[]) => void {
  const watched = new Set<string>()
  let timer: NodeJS.Timeout | undefined
  const specificationsOf = (project: TestProject) =>
    vitest.state
      .getFiles()
      .filter((file) => (file.projectName ?? '') === project.name)
      .map((file) => project.createSpecification(file.filepath))
  const rerun = async (): Promise<void> => {
    // Vitest 3 has no public way to wait.
    await (vitest.waitForTestRunEnd?.() ?? (vitest as { runningPromise?: Promise<unknown> }).runningPromise)
    await vitest.rerunTestSpecifications([...projects].flatMap(specificationsOf))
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
