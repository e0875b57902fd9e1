/** Runs generated suites, many to one call of the runner, and compares what their tests saw with the model. */
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { RunOptions } from '../../support/programs.ts'
import { type FileReport, reportOf } from '../../support/runner-report.ts'
import { compare, type LogEntry, type Verdict } from './model.ts'
import { fileNameOf, sourceOf } from './source.ts'
import { type Dialect, drawSuite } from './suite.ts'

const FILES_PER_CALL = 20
const CALL_TIMEOUT_MS = 600_000

interface Mode {
  flags: string[]
  env?: Record<string, string>
}

const NOT_ISOLATED = '--no-isolate'
/** Calls take these in turn. */
const MODES: Record<Dialect['runner'], Mode[]> = {
  vitest: [
    { flags: [NOT_ISOLATED] },
    { flags: ['--pool=forks'] },
    { flags: ['--pool=threads', '--sequence.shuffle.tests'] },
    { flags: ['--pool=vmThreads'] },
  ],
  jest: [
    { flags: [] },
    { flags: ['--randomize'], env: { AS_ENVIRONMENT: '1' } },
    { flags: ['--randomize', '--maxConcurrency=2'] },
  ],
}

/** `where` is a copy of `fixtures/runners/generated`, with the runner on its `PATH`. Seeds count up from `firstSeed`. */
export async function runSuites(
  dialect: Dialect,
  where: RunOptions & { cwd: string },
  firstSeed: number,
  count: number,
): Promise<Verdict> {
  const total: Verdict = { differences: [], looks: 0, refusals: 0 }
  for (let done = 0; done < count; done += FILES_PER_CALL) {
    const seeds = Array.from({ length: Math.min(FILES_PER_CALL, count - done) }, (_, index) => firstSeed + done + index)
    for (const { differences, looks, refusals } of await runCall(dialect, where, seeds)) {
      total.differences.push(...differences)
      total.looks += looks
      total.refusals += refusals
    }
  }
  return total
}

async function runCall(dialect: Dialect, where: RunOptions & { cwd: string }, seeds: number[]): Promise<Verdict[]> {
  const { runner } = dialect
  const { flags, env } = MODES[runner][Math.floor(seeds[0] / FILES_PER_CALL) % MODES[runner].length]
  const suites = new Map(seeds.map((seed) => drawSuite(seed, dialect)).map((suite) => [fileNameOf(suite), suite]))
  const at = (name: string): string => join(where.cwd, name)
  for (const [name, suite] of suites) writeFileSync(at(name), sourceOf(suite))

  const seeding = runner === 'vitest' ? ['--allowOnly', `--sequence.seed=${seeds[0]}`] : [`--seed=${seeds[0]}`]
  const options = { ...where, env: { ...where.env, ...env }, timeout: CALL_TIMEOUT_MS }
  const { files, output } = await reportOf(runner, [...seeding, ...flags], options)
  if (files.length !== suites.size) throw new Error(`${runner} did not run every file:\n${output}`)

  const verdicts = [...suites].map(([name, suite]) => {
    const lines = existsSync(at(`${name}.log`))
      ? readFileSync(at(`${name}.log`), 'utf8')
          .trim()
          .split('\n')
      : []
    const log: LogEntry[] = lines.map((line) => JSON.parse(line))
    const report = files.find((each) => basename(each.name) === name) as FileReport
    const verdict = compare(suite, log, report, !flags.includes(NOT_ISOLATED))
    const heading = `Seed ${suite.seed}, with [${flags}]:`
    const shown = [heading, ...verdict.differences, sourceOf(suite)].join('\n')
    return { ...verdict, differences: verdict.differences.length > 0 ? [shown] : [] }
  })
  for (const name of suites.keys()) for (const each of [name, `${name}.log`]) rmSync(at(each), { force: true })
  return verdicts
}
