import type { Rule } from './catalog/rules.ts'
import type { Draft } from './draft.ts'
import { unmetRule } from './errors.ts'
import { type Finding, screen } from './screen.ts'
import { pick } from './values/chance.ts'
import { Patience, vary } from './vary.ts'
import type { BatchContext, JobContext } from './work.ts'

const MAX_STALLED_ROUNDS = 30
/** Variations tried in a round: so many for each draft, between the two bounds in all. The last few need the most. */
const Tries = { each: 4, least: 32, most: 500 } as const
/** Rounds in which a draft keeps to values of its own, before it may copy those of one that has passed. */
const ROUNDS_BEFORE_IMITATING = 6

/**
 * Varies drafts until they break no rule, keeping each variation that breaks fewer. It ends, because a round either
 * lowers the number of broken rules or counts towards giving up. What cannot be screened is left for the insert to judge.
 */
export async function repair({ client, random }: JobContext, batch: BatchContext, drafts: Draft[]): Promise<void> {
  const { table } = batch
  const taken = new Map(table.rules.map((rule) => [rule, new Set<string>()]))
  const passed: Draft[] = []
  const failing = new Map<Draft, Rule[]>()

  const brokenBy = ({ broken, claims }: Finding): Rule[] => [
    ...broken,
    ...[...claims].filter(([rule, key]) => taken.get(rule)?.has(key)).map(([rule]) => rule),
  ]
  const record = (draft: Draft, finding: Finding): void => {
    const broken = brokenBy(finding)
    const hopeless = broken.find(({ columns }) => columns.every((column) => draft.fixed.has(column)))
    if (hopeless) throw unmetRule(table, hopeless, draft.fixed)
    if (broken.length > 0) return void failing.set(draft, broken)
    failing.delete(draft)
    passed.push(draft)
    for (const [rule, key] of finding.claims) taken.get(rule)?.add(key)
  }
  const judge = async (some: Draft[]): Promise<void> => {
    for (const [at, finding] of (await screen(client, table, some))?.entries() ?? []) record(some[at], finding)
  }
  const countBroken = (): number => [...failing.values()].flat().length

  await judge(drafts)
  let fewest = countBroken()
  for (let round = 0, stalled = 0; failing.size > 0; round++) {
    if (stalled > MAX_STALLED_ROUNDS) {
      const [[draft, [rule]]] = failing
      throw unmetRule(table, rule, draft.fixed)
    }
    const turn = stalled / Patience.newParent - 1
    if (Number.isInteger(turn) && turn >= 0 && (await renewParents(batch, failing, turn)))
      await judge([...failing.keys()])

    const total = Math.min(Tries.most, Tries.least * (1 + stalled))
    const each = Math.max(Tries.each, Math.ceil(total / failing.size))
    const trials = [...failing].flatMap(([draft, broken]) =>
      Array.from({ length: each }, () => {
        const model = round >= ROUNDS_BEFORE_IMITATING ? pick(random, passed) : undefined
        return { draft, variant: vary(batch, draft, pick(random, broken), stalled, random, model) }
      }),
    )
    const findings = await screen(
      client,
      table,
      trials.map(({ variant }) => variant),
    )
    if (!findings) return
    for (const [at, { draft, variant }] of trials.entries()) {
      const before = failing.get(draft)
      const after = brokenBy(findings[at])
      // Trading one broken rule for another is the way out when two rules pull on the same column.
      const isTrade = stalled >= Patience.guessKey && after.length === before?.length && after[0] !== before[0]
      if (!before || (after.length >= before.length && !isTrade)) continue
      draft.cells = variant.cells
      record(draft, findings[at])
    }
    stalled = countBroken() < fewest ? 0 : stalled + 1
    fewest = Math.min(fewest, countBroken())
  }
}

/** Gives stuck drafts a new parent, by each foreign key that their rule reads in turn. False if none was due. */
async function renewParents(batch: BatchContext, failing: Map<Draft, Rule[]>, turn: number): Promise<boolean> {
  let renewed = false
  for (const parents of batch.parents) {
    const drafts = [...failing].flatMap(([draft, [rule]]) => {
      const free = rule.columns.filter((column) => !draft.fixed.has(column))
      const involved = batch.parents.filter(({ key }) => key.columns.some((column) => free.includes(column)))
      return involved[turn] === parents ? [draft] : []
    })
    if (drafts.length === 0) continue
    await parents.renew(drafts)
    renewed = true
  }
  return renewed
}
