/**
 * On a busy existing server, random writes, DDL and failures are followed by a reset, and the result must equal a true
 * copy. Seeded: SERVER_SEQUENCES is how many to run, and SERVER_SEED is the first seed. SERVER_ALONE also tries each
 * operation by itself.
 */
import { Random } from '@mayfly/base'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createRole } from '../../packages/core/test/support/provider.ts'
import { LARGEST_N, OPERATIONS, PLAIN } from '../native-resets/operations.ts'
import { schemaFor, type Variant } from '../native-resets/schema.ts'
import { generateSequence, isAvailable, type Round, type Step } from '../native-resets/sequence.ts'
import { type Reference, referenceFor, Trial } from '../native-resets/trial.ts'
import { startNeighbour } from './neighbour.ts'
import { ofVersion, USUAL_VERSION, useNative } from './support.ts'

const SEQUENCES = Number(process.env.SERVER_SEQUENCES ?? 3)
const FIRST_SEED = Number(process.env.SERVER_SEED ?? 1)
const SEEDS = Array.from({ length: SEQUENCES }, (_, index) => FIRST_SEED + index)

/** No reset undoes these on a shared server. */
const SERVER_WIDE = new Set([
  ...['create a role', 'alter a role', 'drop a role', 'membership', "a role's setting", 'comment on a role'],
  ...['grant on a parameter', 'create a database', 'alter another database', 'write to the database postgres'],
  ...['alter the system', 'alter the system and reload', 'replication slot', 'prepared transaction'],
])
/** These give the other operations rows to work on. */
const FILLING = [
  'insert',
  'trigger',
  'insert into a partition',
  'insert into every kind of index',
  'unlogged, out of line',
]
/** The second statement removes what the first one's trigger wrote. */
const emptying = (...more: string[]): string =>
  `truncate ${['receipt', 'watched', 'reading', 'document', 'place', 'jotting', 'holey', ...more]}; truncate audit`
const EMPTYINGS = { empty: emptying('account', 'purchase', 'animal'), seeded: emptying() }

// Autovacuum would analyse the true copies, and a checkpoint could remove the log that a reset is about to read.
const settings = ['autovacuum=off', 'wal_keep_size=64MB', 'max_prepared_transactions=4']
const server = useNative(() => ({ ...ofVersion(USUAL_VERSION), settings }))
const starts = {} as Record<keyof typeof EMPTYINGS, { variant: Variant; reference: Reference }>
let stopNeighbour: Awaited<ReturnType<typeof startNeighbour>>

beforeAll(async () => {
  await server.sql('create database neighbour')
  stopNeighbour = await startNeighbour(server.url({ pathname: 'neighbour' }))
  const plain = { version: USUAL_VERSION, hasUnlogged: true }
  const tables = schemaFor(plain).replace(/create role ([^;]+)/g, (_, role) => createRole(role))
  for (const [name, sql] of Object.entries(EMPTYINGS)) {
    const variant = { ...plain, existing: { server: server.url(), schema: `${tables}${sql}` } }
    starts[name] = { variant, reference: await referenceFor(variant) }
    expect(starts[name].reference.followUp.failures).toEqual([])
  }
})

afterAll(async () => {
  const { inserted, found } = await stopNeighbour()
  expect(inserted).toBeGreaterThan(0)
  expect(found).toBe(inserted)
})

function filling(n: number): Step[] {
  return FILLING.map((operation) => ({ operation, actor: 'socket', n }))
}

function onSharedServer(round: Round, random: Random): Round {
  const own = round.steps.filter(({ operation }) => !SERVER_WIDE.has(operation))
  const first = filling(1 + random.below(LARGEST_N)).filter(() => random.below(2) === 0)
  // A crash would end the neighbour too.
  const ending = round.ending?.kind === 'killed backend' ? undefined : round.ending
  return { ...round, steps: [...first, ...own], ending }
}

// Where every table starts empty, plain writes must keep the backends. A seeded table's may take a copy.
const KINDS = [
  { start: 'seeded', isPlain: false },
  { start: 'empty', isPlain: true },
  { start: 'empty', isPlain: false },
] as const

test.for(SEEDS)('seed %i', async (seed) => {
  const { start, isPlain } = KINDS[seed % KINDS.length]
  const random = new Random(seed)
  await using trial = await Trial.begin(starts[start].variant, starts[start].reference)
  for (const round of generateSequence(random, USUAL_VERSION, isPlain)) await trial.play(onSharedServer(round, random))
})

// In a sequence, one write that takes a copy can hide that another was missed.
const alone = Object.keys(process.env.SERVER_ALONE ? OPERATIONS : {}).filter(
  (name) => isAvailable(name, USUAL_VERSION) && !SERVER_WIDE.has(name),
)
test.for(alone)('alone: %s', async (operation) => {
  for (const [name, { variant, reference }] of Object.entries(starts)) {
    await using trial = await Trial.begin(variant, reference)
    const round = { steps: [{ operation, actor: 'pooled' as const, n: LARGEST_N }], target: 0, isQuick: true }
    const isPlain = name === 'empty' && operation in PLAIN
    // The first reset in place sets every sequence that has been used, so the second is another case.
    await trial.play({ ...round, isPlain })
    await trial.play({ ...round, isPlain, followedUpBy: 'pooled' })
  }
})
