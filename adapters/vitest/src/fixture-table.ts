/**
 * Vitest has no API for a test's fixtures. It keeps them in a private WeakMap by the test's context, and a test or hook
 * looks there first thing when it is called. To answer that one look-up is the only way in that every version has.
 */
import { hooksMissed } from '@mayfly/runners'
import type { Hook, Test } from './tasks.ts'

export type Use = (value?: unknown) => Promise<void>
export type FixtureFunction = (context: object, use: Use) => Promise<void>

export interface Fixture {
  /** Before Vitest 4.1, `prop`. */
  name?: string
  prop?: string
  value: unknown
  scope: 'test' | 'file' | 'worker'
  /** Names, or before Vitest 4.1 the fixtures themselves. */
  deps?: Set<string> | Fixture[]
  /** The one that it overrides. */
  parent?: Fixture
}

/** A list, before Vitest 4.1. */
type Table = Fixture[] | { get(suite: unknown): Map<string, Fixture> }

const LAST = 'mayflydb: the end of the rehearsal'
/** Comes after all other fixtures, and keeps the test or hook itself from running. */
const STOP = {
  name: LAST,
  prop: LAST,
  scope: 'test',
  auto: true,
  isFn: true,
  value: () => Promise.reject(LAST),
} as const

export class FixtureTable {
  readonly #test: Test
  readonly #table: Table | undefined

  /** `idleHook` is a `beforeEach` hook that does nothing. */
  constructor(test: Test, idleHook: Hook) {
    let isFound = false
    let table: Table | undefined
    const note = (found: unknown): void => {
      isFound = true
      table = found as Table | undefined
    }
    void answering(test.context, note, () => idleHook(test.context, test.suite ?? test.file))
    if (!isFound) throw hooksMissed('Vitest', 'did not show the fixtures of its tests')
    this.#test = test
    this.#table = table
  }

  /** The functions among them that outlast a test. */
  get lasting(): Fixture[] {
    const table = this.#table ?? []
    const all = Array.isArray(table) ? table : [...table.get(this.#test.suite ?? this.#test.file).values()]
    return all.flatMap(withParents).filter(({ scope, value }) => scope !== 'test' && typeof value === 'function')
  }

  /**
   * Has Vitest go through the fixtures that a test or hook needs, and start only those that `isWanted` picks. `call`
   * passes it the context. Gives the lasting ones among all that it needs.
   */
  async rehearse(call: (context: object) => unknown, isWanted: (fixture: Fixture) => boolean): Promise<Fixture[]> {
    const table = this.#table ?? []
    const idle = idleUnless(isWanted)
    const get = (suite: unknown): Map<string, Fixture> => {
      const fixtures = [...(table as Exclude<Table, Fixture[]>).get(suite).values()]
      return new Map([...fixtures.map(idle), STOP].map((fixture) => [nameOf(fixture), fixture]))
    }
    const standIn = Array.isArray(table) ? [...table.map(idle), STOP] : Object.assign(Object.create(table), { get })
    const context = { task: this.#test }
    try {
      await answering(
        context,
        () => standIn,
        () => call(context),
      )
    } catch {
      // It is the stop, or a failure that the test will meet again and report.
    }
    return this.lasting.filter((fixture) => nameOf(fixture) in context)
  }
}

export function nameOf({ name, prop }: Fixture): string {
  return name ?? (prop as string)
}

function withParents(fixture: Fixture): Fixture[] {
  return fixture.parent ? [fixture, ...withParents(fixture.parent)] : [fixture]
}

/** Gives a function that replaces any other fixture with one that has the same needs, and does nothing. */
function idleUnless(isWanted: (fixture: Fixture) => boolean): (fixture: Fixture) => Fixture {
  // Vitest tells a circle of fixtures by their identity.
  const standIns = new Map<Fixture, Fixture>()
  const value: FixtureFunction = (_, use) => use()
  return function idle(fixture) {
    if (typeof fixture.value !== 'function' || isWanted(fixture)) return fixture
    const known = standIns.get(fixture)
    if (known) return known
    const standIn: Fixture = { ...fixture, value, scope: 'test' }
    standIns.set(fixture, standIn)
    if (Array.isArray(fixture.deps)) standIn.deps = fixture.deps.map(idle)
    if (fixture.parent) standIn.parent = idle(fixture.parent)
    return standIn
  }
}

/** The first time that `call` looks `key` up in a WeakMap, and before it returns, it gets what `answer` makes of the value. */
function answering(key: object, answer: (value: unknown) => unknown, call: () => unknown): unknown {
  const { prototype } = WeakMap
  const { get } = prototype
  prototype.get = function (asked) {
    if (asked !== key) return get.call(this, asked)
    prototype.get = get
    return answer(get.call(this, asked))
  }
  try {
    return call()
  } finally {
    prototype.get = get
  }
}
