import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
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
}

/** The native server that the run started. */
export const NATIVE_URL = process.env.BENCH_NATIVE_URL as string

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]
}

export async function elapsed(work: () => unknown): Promise<number> {
  const start = performance.now()
  await work()
  return performance.now() - start
}

/** The median milliseconds of each kind of work. They take turns, so that a noisy moment costs them all alike. */
export async function race<Name extends string>(
  works: Record<Name, (run: number) => unknown>,
  { rounds, each = 1, warmUp = 0 }: { rounds: number; each?: number; warmUp?: number },
): Promise<Record<Name, number>> {
  const entries = Object.entries(works).map(([name, work]) => ({
    name,
    work: work as (run: number) => unknown,
    times: [] as number[],
  }))
  for (let round = -warmUp; round < rounds; round++) {
    for (const { work, times } of entries) {
      for (let index = 0; index < each; index++) {
        const time = await elapsed(() => work((round + warmUp) * each + index))
        if (round >= 0) times.push(time)
      }
    }
  }
  return Object.fromEntries(entries.map(({ name, times }) => [name, median(times)])) as Record<Name, number>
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
