/**
 * On PostgreSQL 14 to 16, random writes, DDL and failures are followed by a reset, and the result must equal a true copy.
 * Seeded: NATIVE_SEQUENCES is how many to run, and NATIVE_SEED is the first seed. The versions take turns, unless
 * NATIVE_VERSION names one.
 */
import { Random } from '@mayfly/base'
import { beforeAll, describe, expect, test } from 'vitest'
import { LARGEST_N, OPERATIONS, PLAIN } from '../native-resets/operations.ts'
import { ENDINGS, generateSequence, isAvailable } from '../native-resets/sequence.ts'
import { type Reference, referenceFor, Trial } from '../native-resets/trial.ts'

const SEQUENCES = Number(process.env.NATIVE_SEQUENCES ?? 6) * Number(process.env.STRESS_RUNS ?? 1)
const FIRST_SEED = Number(process.env.NATIVE_SEED ?? 1)
const VERSIONS = process.env.NATIVE_VERSION ? [Number(process.env.NATIVE_VERSION)] : [14, 15, 16]
/** Enough for a server to clear away the files that its resets have replaced, and to use all its buffers again. */
const LONG_LIFE = 45
const SEEDS = Array.from({ length: SEQUENCES }, (_, index) => FIRST_SEED + index)

/** So that plain and mixed sequences, which alternate, each meet both schemas. */
const hasUnloggedAt = (seed: number): boolean => Math.floor(seed / 2) % 2 === 0

describe.each(VERSIONS)('postgres: %i', (version) => {
  const hasTurn = (number: number, versions = VERSIONS): boolean => versions[number % versions.length] === version
  const starts = new Map<boolean, Reference>()
  const begin = (hasUnlogged: boolean) => Trial.begin({ version, hasUnlogged }, starts.get(hasUnlogged))

  beforeAll(async () => {
    for (const hasUnlogged of [false, true]) {
      starts.set(hasUnlogged, await referenceFor({ version, hasUnlogged }))
      expect(starts.get(hasUnlogged).followUp.failures).toEqual([])
    }
  })

  // In a sequence, one write can hide that another to the same table was missed.
  const versionsWith = (operation: string) => VERSIONS.filter((each) => isAvailable(operation, each))
  const alone = Object.keys(OPERATIONS).filter((operation, index) => hasTurn(index, versionsWith(operation)))
  test.for(alone)('alone: %s', async (operation) => {
    await using trial = await begin(operation.includes('unlogged'))
    const steps = [{ operation, actor: 'pooled' as const, n: LARGEST_N }]
    await trial.play({ steps, target: 0, isPlain: operation in PLAIN, followedUpBy: 'pooled', isQuick: true })
    expect(trial.failures).toEqual([OPERATIONS[operation].fails ?? []].flat())
  })

  test.for(ENDINGS.filter((_, index) => hasTurn(index)))('left behind: %s', async (kind) => {
    await using trial = await begin(true)
    const ending = { kind, operation: 'insert many', actor: 'socket' as const, n: 1 }
    await trial.play({ steps: [], ending, target: 0, isPlain: false, followedUpBy: 'socket' })
  })

  test.runIf(hasTurn(0))('a long life of plain writes', async () => {
    await using trial = await begin(true)
    for (let count = 0; count < LONG_LIFE; count++) await trial.followUpAndReset('socket', starts.get(true))
  })

  test.for(SEEDS.filter((seed) => hasTurn(seed)))('seed %i', async (seed) => {
    await using trial = await begin(hasUnloggedAt(seed))
    for (const round of generateSequence(new Random(seed), version, seed % 2 === 1)) await trial.play(round)
  })
})
