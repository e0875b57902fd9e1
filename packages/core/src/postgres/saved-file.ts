import { invalidOption, RecentlyUsed } from '@mayfly/base'
import { chooseForSaved, type ProviderChoice, readSavedFacts, type SavedFacts } from '@mayfly/host'
import type { Locale } from '@mayfly/wire'
import type { TestDbOptions } from '../options.ts'
import { isPath, toPath } from '../paths.ts'
import { stampOfFile } from '../steps/file-digests.ts'

/** A file in the option `from`. */
export interface SavedFile {
  path: string
  /** Changes whenever the file does. */
  key: string
  locale: Locale
  choice: ProviderChoice
}

const known = new RecentlyUsed<SavedFacts>()

export async function savedFileOf(options: TestDbOptions): Promise<SavedFile | undefined> {
  const { from, locale } = options
  if (!isPath(from)) return undefined
  const path = toPath(from)
  const key = `saved ${await stampOfFile(path)}`
  const facts = await known.get(key, () => readSavedFacts(path))
  if (locale && locale !== facts.locale)
    throw invalidOption(
      'locale',
      'differs from that of the file in "from", whose indexes are already sorted. Leave it out',
    )
  return { path, key, locale: facts.locale, choice: await chooseForSaved(path, facts, options) }
}
