/** Vitest imports all global set-ups before it calls the first, so the user's are taken from it and run from here. */
import { MayflyError } from '@mayfly/base'
import type { TestProject } from 'vitest/node'

type Teardown = () => unknown
type Setup = (project: TestProject) => unknown

interface SetupModule {
  default?: Setup
  setup?: Setup
  teardown?: Teardown
}

/** Adds each one's teardown to the front of `teardowns`, so that a failure loses none of the earlier ones. */
export async function runSetups(project: TestProject, files: string[], teardowns: Teardown[]): Promise<void> {
  for (const file of files) {
    const module = await project.import<SetupModule>(file)
    const { setup, teardown } = module.default ? { setup: module.default, teardown: undefined } : module
    const given = [setup, teardown].filter((each) => each != null)
    if (given.length === 0 || given.some((each) => typeof each !== 'function')) {
      const message = `The globalSetup file ${file} must export a function: as its default, as setup or as teardown.`
      throw new MayflyError('MAYFLY_INVALID_OPTION', message)
    }
    if (teardown) teardowns.unshift(teardown)
    const result = await setup?.(project)
    if (!teardown && typeof result === 'function') teardowns.unshift(result as Teardown)
  }
}
