import { randomUUID } from 'node:crypto'
import { MayflyError } from '@mayfly/base'
import type { HostedDatabase, HostedTemplate, OpenOptions } from '@mayfly/host'
import { openDatabase } from '../registry.ts'
import type { View } from '../view.ts'

/** A step of building a template. Steps with equal keys have equal effects. */
export interface KeyedStep<Db> {
  key: string
  apply(db: Db): unknown
}

/** Part of any key that means nothing to another process, which keeps its template out of the shared cache. */
export const THIS_PROCESS: string = randomUUID()

const identities = new WeakMap<object, number>()
let identityCount = 0

/** A key for something that equals only itself. */
export function identityOf(value: object): string {
  if (!identities.has(value)) identities.set(value, ++identityCount)
  return `${THIS_PROCESS} ${identities.get(value)}`
}

/** For a function or a migrator. */
export async function codeStep<Db>(
  step: ((db: Db) => unknown) | { fingerprint(): string | Promise<string>; migrate(db: Db): unknown },
): Promise<KeyedStep<Db>> {
  if (typeof step === 'function') return { key: identityOf(step), apply: step }
  const fingerprint = await step.fingerprint()
  if (typeof fingerprint !== 'string') {
    throw new MayflyError(
      'MAYFLY_INVALID_OPTION',
      `A migrator's fingerprint() must give a string, not ${typeof fingerprint}.`,
    )
  }
  return { key: `migrator ${fingerprint}`, apply: (db) => step.migrate(db) }
}

/** The template that these steps make of another. */
export async function applySteps<Db extends View>(
  steps: KeyedStep<Db>[],
  below: HostedTemplate,
  view: (database: HostedDatabase) => Db,
  options: OpenOptions = {},
): Promise<HostedTemplate> {
  const database = await openDatabase(() => below, options)
  const db = view(database)
  try {
    for (const step of steps) await step.apply(db)
    return Object.assign(await database.snapshot(), { isUnkept: database.wasMissed })
  } finally {
    await db.close()
  }
}
