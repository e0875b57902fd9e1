import { PREPARE, type PreparedProject } from './handover.ts'

/** Builds the template before the first run, and again before each later one if its files have changed. */
export async function setup(project: PreparedProject): Promise<void> {
  await project[PREPARE]()
  project.onTestsRerun(project[PREPARE])
}
