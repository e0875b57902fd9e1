import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { type RunOptions, run } from './programs.ts'

export type Runner = 'vitest' | 'jest'

/** One file in the JSON report of either runner. */
export interface FileReport {
  name: string
  status: string
  message?: string
  assertionResults: Array<{ title: string; status: string; failureMessages?: string[] | null }>
}

const REPORT = 'report.json'
const FLAGS: Record<Runner, string[]> = {
  vitest: ['run', '--reporter=default', '--reporter=json', `--outputFile.json=${REPORT}`, '--maxWorkers=1'],
  jest: ['--json', `--outputFile=${REPORT}`, '--runInBand'],
}

/** Runs the runner that `PATH` leads to, one file at a time. */
export async function reportOf(
  runner: Runner,
  flags: string[],
  where: RunOptions & { cwd: string },
): Promise<{ files: FileReport[]; output: string }> {
  const path = join(where.cwd, REPORT)
  rmSync(path, { force: true })
  const { stdout, stderr } = await run(runner, [...FLAGS[runner], ...flags], where)
  if (!existsSync(path)) throw new Error(`${runner} wrote no report:\n${stdout}\n${stderr}`)
  return { files: JSON.parse(readFileSync(path, 'utf8')).testResults, output: stdout + stderr }
}
