/** Loads the migrations, and mends the options until they load or nothing more can be done. */
import { DEFAULT_POSTGRES, findCompanion, MayflyError } from '@mayfly/base'
import { isDatabaseError, type LoadProgress, loadPath } from '@mayfly/migrations'
import type { ScratchDatabase } from '@mayfly/migrations/check'
import { createScratchDatabase } from '../scratch-database.ts'
import type { Choices } from './choices.ts'
import { remedy } from './remedies.ts'

/** Each starts from the first migration. */
const MAX_ATTEMPTS = 30

export interface TrialSettings {
  timeoutMs: number
  /** The options that the user gave, which a trial never takes back. */
  given: Choices['options']
  onProgress(progress: LoadProgress): void
}

export interface Outcome {
  /** The packages that the options need and that are not installed. Without the version's own, the default was used. */
  missing: string[]
  /** The version that was tried, if one was named. */
  postgres: number | undefined
  failure?: Error
  /** Whether the migrations had loaded by then. */
  inSeed?: boolean
}

export function packagesFor({ options: { postgres = DEFAULT_POSTGRES, binaries }, packages }: Choices): string[] {
  if (binaries) return []
  return [...(postgres === DEFAULT_POSTGRES ? [] : [`mayflydb-postgres-${postgres}`]), ...packages]
}

export async function tryLoading(choices: Choices, settings: TrialSettings): Promise<Outcome> {
  const { given } = settings
  for (let attempts = 1; ; attempts++) {
    const outcome = await attempt(choices, settings)
    const { failure, inSeed } = outcome
    if (!failure) return outcome
    if (attempts < MAX_ATTEMPTS && remedy(failure, choices, given.postgres !== undefined)) continue
    if (!inSeed || given.seed || outcome.missing.length > 0) return outcome
    choices.options.seed = undefined
    choices.notes.push(`The seed is left out, since it does not load: ${failure.message}`)
    return { ...outcome, failure: undefined }
  }
}

async function attempt(choices: Choices, { timeoutMs, onProgress }: TrialSettings): Promise<Outcome> {
  const { migrations = [], seed = [], ...options } = choices.options
  const missing = packagesFor(choices).filter((name) => !findCompanion(name))
  const postgres = missing.includes(`mayflydb-postgres-${options.postgres}`) ? DEFAULT_POSTGRES : options.postgres
  const placeholders = Object.fromEntries(
    Object.entries(options.placeholders ?? {}).map(([name, value]) => [name, String(value)]),
  )
  let db: ScratchDatabase | undefined
  let inSeed = false
  try {
    // Never on the server that MAYFLY_SERVER_URL names: a trial makes roles, which would stay there.
    // Nor on MAYFLY_BINARIES, since the options that it writes must work without that variable.
    const binaries = options.binaries ?? false
    db = await createScratchDatabase(timeoutMs, { ...options, postgres, binaries, server: false })
    const reading = { placeholders, historyTable: options.historyTable, onProgress }
    for (const path of migrations) await loadPath(path, db, reading)
    inSeed = true
    for (const path of seed) await loadPath(path, db, reading)
    return { missing, postgres }
  } catch (failure) {
    if (!(failure instanceof MayflyError) && !isDatabaseError(failure)) throw failure
    return { missing, postgres, failure, inSeed }
  } finally {
    await db?.close()
  }
}
