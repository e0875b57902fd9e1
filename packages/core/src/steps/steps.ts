import { randomUUID } from 'node:crypto'
import { MayflyError } from '@mayfly/base'
import type { Reading } from '@mayfly/migrations'
import type { Template } from '@mayfly/wire'
import { loadTarget } from '../load-target.ts'
import type { Step } from '../options.ts'
import { isUrl, toPath } from '../paths.ts'
import { uniqueName } from '../registry.ts'
import type { HostedTemplate } from '../snapshot.ts'
import { TestDb } from '../test-db.ts'
import { digestOfLoad } from './file-digests.ts'
import { Unkept } from './unkept.ts'

/** A step of building a template. Steps with equal keys have equal effects. */
export interface KeyedStep {
  key: string
  apply(db: TestDb): unknown
}

/** Part of any key that means nothing to another process, which keeps its template out of the shared cache. */
export const THIS_PROCESS: string = randomUUID()

/** A template that is built already needs none of it. */
const loader = (): Promise<typeof import('@mayfly/migrations')> => import('@mayfly/migrations')

const identities = new WeakMap<object, number>()
let identityCount = 0

/** A key for something that equals only itself. */
export function identityOf(value: object): string {
  if (!identities.has(value)) identities.set(value, ++identityCount)
  return `${THIS_PROCESS} ${identities.get(value)}`
}

export async function schemaStep(sql: string): Promise<KeyedStep> {
  // Only a backslash command can bring in a file.
  const key = sql.includes('\\i') ? `files ${(await (await loader()).fingerprintSql(sql)).digest}` : `sql ${sql}`
  return { key, apply: async (db) => (await loader()).loadSql(sql, loadTarget(db.config), { label: 'schema' }) }
}

export async function keyedStep(step: Step, reading: Reading): Promise<KeyedStep> {
  if (typeof step === 'function') return { key: identityOf(step), apply: step }
  if (typeof step === 'string' || isUrl(step)) {
    const path = toPath(step)
    return {
      key: `files ${await digestOfLoad(path)} ${JSON.stringify(reading)}`,
      apply: async (db) => (await loader()).loadPath(path, loadTarget(db.config), reading),
    }
  }
  const fingerprint = await step.fingerprint()
  if (typeof fingerprint !== 'string') {
    throw new MayflyError(
      'MAYFLY_INVALID_OPTION',
      `A migrator's fingerprint() must give a string, not ${typeof fingerprint}.`,
    )
  }
  return { key: `migrator ${fingerprint}`, apply: (db) => step.migrate(db) }
}

/** The template that these steps make of another. It comes as an `Unkept` if one of them may have missed. */
export async function applySteps(steps: KeyedStep[], below: HostedTemplate): Promise<Template> {
  const db = await TestDb.open(uniqueName(), async () => below, { isBuild: true })
  try {
    for (const step of steps) await step.apply(db)
    const { database, wasMissed } = TestDb.internals(db)
    const template = await database.snapshot()
    if (wasMissed) throw new Unkept(template)
    return template
  } finally {
    await db.close()
  }
}
