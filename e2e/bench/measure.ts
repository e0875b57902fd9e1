import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import pg from 'pg'
import { ROOT } from '../support/programs.ts'

/** One figure of Mayfly's beside one of a peer's, or beside a limit. Less is better in every unit. */
export interface Comparison {
  work: string
  unit: string
  mayfly: number
  peer: string
  theirs: number
  /** The least that `theirs / mayfly` should be. */
  reach?: number
  /** Then `mayfly` is the time of the way that `work` names, whoever's it is. */
  isWholeRun?: boolean
  /** The whole machine's processor time on each side, in the same unit. */
  processor?: { mayfly: number; theirs: number }
}

/** Milliseconds by the clock, and of all the machine's processors, so that servers and helpers count too. */
export interface Cost {
  wall: number
  processor: number
}

interface Turns {
  rounds: number
  each?: number
  warmUp?: number
}

/** What the `native-…` rows ask Mayfly for, and the version of their plain server. */
export const NATIVE_VERSION = 15
const MS_PER_SECOND = 1000

/** The native server that the run started for this row. */
export const NATIVE_URL = process.env.BENCH_NATIVE_URL as string

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]
}

export async function elapsed(work: () => unknown): Promise<number> {
  const start = performance.now()
  await work()
  return performance.now() - start
}

function processorMs(): number {
  return cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0)
}

export async function costOf(work: () => unknown): Promise<Cost> {
  const before = processorMs()
  const wall = await elapsed(work)
  return { wall, processor: processorMs() - before }
}

/** The works take turns, so that a noisy moment costs them all alike. */
async function inTurns<Name extends string, Sample, Summary>(
  works: Record<Name, (run: number) => unknown>,
  { rounds, each = 1, warmUp = 0 }: Turns,
  measure: (work: () => unknown) => Promise<Sample>,
  summarise: (samples: Sample[]) => Summary,
): Promise<Record<Name, Summary>> {
  const entries = Object.entries(works).map(([name, work]) => ({
    name,
    work: work as (run: number) => unknown,
    samples: [] as Sample[],
  }))
  for (let round = -warmUp; round < rounds; round++) {
    for (const { work, samples } of entries) {
      for (let index = 0; index < each; index++) {
        const sample = await measure(() => work((round + warmUp) * each + index))
        if (round >= 0) samples.push(sample)
      }
    }
  }
  return Object.fromEntries(entries.map(({ name, samples }) => [name, summarise(samples)])) as Record<Name, Summary>
}

/** The median milliseconds of each kind of work. */
export function race<Name extends string>(
  works: Record<Name, (run: number) => unknown>,
  turns: Turns,
): Promise<Record<Name, number>> {
  return inTurns(works, turns, elapsed, median)
}

/** The same for whole runs, which are long enough for the system's count of processor time. */
export function raceRuns<Name extends string>(
  works: Record<Name, () => unknown>,
  turns: Turns,
): Promise<Record<Name, Cost>> {
  return inTurns(works, turns, costOf, (costs) => ({
    wall: median(costs.map(({ wall }) => wall)),
    processor: median(costs.map(({ processor }) => processor)),
  }))
}

/** The figures of a comparison between two whole runs. */
export function inSeconds(mayfly: Cost, theirs: Cost): Pick<Comparison, 'unit' | 'mayfly' | 'theirs' | 'processor'> {
  const both = (kind: keyof Cost) => ({ mayfly: mayfly[kind] / MS_PER_SECOND, theirs: theirs[kind] / MS_PER_SECOND })
  return { unit: 's', ...both('wall'), processor: both('processor') }
}

/** Timing a whole series counts the work that is done in the background or only now and then, which a median hides. */
export function series(length: number, test: () => Promise<unknown>): () => Promise<void> {
  return async () => {
    for (let count = 0; count < length; count++) await test()
  }
}

export function nativeUrl(database: string): string {
  return Object.assign(new URL(NATIVE_URL), { pathname: database }).href
}

export async function onNative<T>(database: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client(nativeUrl(database))
  await client.connect()
  return use(client).finally(() => client.end())
}

export async function createNativeDatabase(name: string, schema: string = ''): Promise<string> {
  await onNative('postgres', (admin) => admin.query(`create database ${pg.escapeIdentifier(name)}`))
  await onNative(name, (client) => client.query(schema))
  return nativeUrl(name)
}

/** A path among the real schemas, which are not part of this repository. */
export function corpus(path: string): string {
  const found = join(process.env.MAYFLY_CORPORA ?? join(ROOT, '../shared'), 'schemas', path)
  assert(existsSync(found), `SKIPPED: set MAYFLY_CORPORA to the folder that holds schemas/${path}`)
  return found
}
