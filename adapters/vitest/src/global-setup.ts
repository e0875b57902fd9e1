import type { TestProject } from 'vitest/node'
import { PREPARE, type Prepared, pluginsOf } from './shared-keys.ts'

export function setup(project: TestProject): Promise<() => Promise<void>> | undefined {
  const holders = [project.config, pluginsOf(project.vite.config).at(-1)] as Array<Prepared | undefined>
  return holders.find((holder) => holder?.[PREPARE])?.[PREPARE]?.(project)
}
