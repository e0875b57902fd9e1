import { invalidOption, MayflyError, POSTGRES_VERSIONS } from '@mayfly/base'
import type { Locale } from '@mayfly/wire'
import { chooseProvider, type ProviderChoice, type ProviderOptions } from './providers.ts'

/** What a saved file decides about the database that starts from it. */
export interface SavedFacts {
  postgres: number
  locale: Locale
}

export async function readSavedFacts(path: string): Promise<SavedFacts> {
  const { postgres, locale } = (await import('@mayfly/provider-embedded')).readManifest(path)
  return { postgres, locale }
}

/** The file's own version, unless another is asked for: tests that were meant for that one must not pass on this. */
export async function chooseForSaved(
  path: string,
  saved: SavedFacts,
  options: ProviderOptions,
): Promise<ProviderChoice> {
  if (options.binaries)
    throw invalidOption(
      'binaries',
      'cannot go with a saved file in "from", which only the embedded engine opens. Leave one out',
    )
  const { server, postgres } = chooseProvider({ ...options, binaries: false })
  const isAsked = options.postgres !== undefined || Boolean(process.env.MAYFLY_POSTGRES)
  const own = POSTGRES_VERSIONS.find((version) => version === saved.postgres)
  if (!own) {
    const message = `The file ${path} holds a database of PostgreSQL ${saved.postgres}, which this release does not have. Upgrade mayflydb.`
    throw new MayflyError('MAYFLY_STORED_WRONG_VERSION', message)
  }
  if (isAsked && postgres !== own)
    throw (await import('@mayfly/provider-embedded')).wrongVersion(`The file ${path}`, own, postgres as number)
  return { server, postgres: own }
}
