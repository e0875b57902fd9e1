/** Plays rounds on one database, and compares it after each with a copy that has never been reset. */
import { createTestDb, type Snapshot, type TestDb } from 'mayflydb'
import { expect } from 'vitest'
import { Cast } from './cast.ts'
import { connect } from './connect.ts'
import { type FollowUp, followUp } from './follow-up.ts'
import { type Observation, observe, PASSING } from './observe.ts'
import { OPERATIONS } from './operations.ts'
import { schemaFor, type Variant } from './schema.ts'
import { type Actor, describeRound, type Round, type Step } from './sequence.ts'

/** A state that a reset may return to, and what a true copy of it gives. */
export interface Reference {
  snapshot?: Snapshot
  observation: Observation
  followUp: FollowUp
}

const SETTINGS = { max_prepared_transactions: 4 }
/**
 * What earlier steps can make a later one fail with: a constraint, a failed transaction, an object that is there or is not,
 * a lock, or an object in the wrong state.
 */
const CLASHES = /^(23...|25P02|42(P0[1347]|70[14]|710|723)|55(P03|000)|2BP01)$/

function open(variant: Variant, from?: Snapshot): Promise<TestDb> {
  const { version: postgres, existing } = variant
  if (existing) return createTestDb(from ? { server: existing.server, from } : { ...existing, locale: 'C' })
  return createTestDb(
    from ? { postgres, from } : { postgres, locale: 'C', settings: SETTINGS, schema: schemaFor(variant) },
  )
}

/** Without a snapshot, this must come before any other database of the variant, so that no reset has touched its server. */
export async function referenceFor(variant: Variant, snapshot?: Snapshot): Promise<Reference> {
  await using db = await open(variant, snapshot)
  const client = await connect(db)
  const reference = {
    snapshot,
    observation: await observe(db, client, variant),
    followUp: await followUp(client),
  }
  await client.end()
  return reference
}

export class Trial implements AsyncDisposable {
  /** The SQLSTATEs of the steps so far. */
  readonly failures: string[] = []
  readonly #variant: Variant
  readonly #references: Reference[]
  readonly #story: string[] = []
  #db: TestDb
  #cast: Cast
  /** What `reset()` returns to without an argument. */
  #openedFrom: Reference

  private constructor(variant: Variant, start: Reference) {
    this.#variant = variant
    this.#references = [start]
  }

  static async begin(variant: Variant, start: Reference): Promise<Trial> {
    const trial = new Trial(variant, start)
    await trial.#open(start)
    return trial
  }

  async play(round: Round): Promise<void> {
    this.#story.push(describeRound(round))
    try {
      await this.#play(round)
    } catch (error) {
      error.message = `On ${JSON.stringify(this.#variant)}, in the last of these rounds:\n${this.#story.join('\n')}\n${error.message}`
      throw error
    }
  }

  async followUpAndReset(actor: Actor, reference: Reference): Promise<void> {
    expect(await followUp(this.#cast.clients[actor]), 'after the follow-up').toEqual(reference.followUp)
    await this.#db.reset(reference.snapshot)
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#cast.leave()
    await this.#db.close()
  }

  async #play(round: Round): Promise<void> {
    const { steps, snapshotAfter, straddling, ending, target, reopens, isPlain, followedUpBy, isQuick } = round
    const backends = await this.#cast.backends()
    await this.#perform(steps.slice(0, snapshotAfter))
    if (snapshotAfter !== undefined) {
      await (straddling ? this.#cast.during(straddling, () => this.#takeSnapshot()) : this.#takeSnapshot())
      await this.#perform(steps.slice(snapshotAfter))
    }
    const carryOn = ending && (await this.#cast.leaveUnfinished(ending))
    const reference = this.#references[target]
    // Only a database that was opened at the starting state can be reset to it.
    if (reopens || (!reference.snapshot && reference !== this.#openedFrom)) await this.#reopen(reference)
    else {
      await this.#db.reset(reference.snapshot)
      await carryOn?.()
      // A crash ends every connection.
      if (ending?.kind === 'killed backend') await this.#rejoin()
    }
    const expected = isQuick ? { ...reference.observation, dump: undefined } : reference.observation
    expect(await this.#observe(!isQuick), 'after the reset').toEqual(expected)
    if (followedUpBy) await this.followUpAndReset(followedUpBy, reference)
    if (isPlain) expect(await this.#cast.backends(), 'the backends').toEqual(backends)
  }

  async #perform(steps: Step[]): Promise<void> {
    for (const step of steps) {
      const failures = await this.#cast.perform(step)
      this.failures.push(...failures)
      const unforeseen = failures.filter((code) => code !== OPERATIONS[step.operation].fails && !CLASHES.test(code))
      expect(unforeseen, step.operation).toEqual([])
    }
  }

  async #takeSnapshot(): Promise<void> {
    const before = await this.#observe()
    const reference = await referenceFor(this.#variant, await this.#db.snapshot())
    const lasting = (observation: Observation) =>
      Object.fromEntries(Object.entries(observation).filter(([name]) => !(name in PASSING)))
    expect(lasting(reference.observation), 'in the snapshot').toEqual(lasting(before))
    this.#references.push(reference)
  }

  #observe(dumps = true): Promise<Observation> {
    return observe(this.#db, this.#cast.clients.pooled, this.#variant, dumps)
  }

  async #open(reference: Reference): Promise<void> {
    this.#db = await open(this.#variant, reference.snapshot)
    this.#openedFrom = reference
    this.#cast = await Cast.join(this.#db)
  }

  async #reopen(reference: Reference): Promise<void> {
    await this[Symbol.asyncDispose]()
    await this.#open(reference)
  }

  async #rejoin(): Promise<void> {
    await this.#cast.leave()
    this.#cast = await Cast.join(this.#db)
  }
}
