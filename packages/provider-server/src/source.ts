import type { Locale } from '@mayfly/wire'
import { quoteText } from '@mayfly/wire'
import { Since } from './facts.ts'
import type { Lease } from './lease.ts'
import type { DatabaseRef } from './marks.ts'
import { readTraits, setting, type Trait } from './traits.ts'

/** All that it takes to copy a database. */
export interface Source {
  /** Changes when a finished template gets its name. */
  name: string
  /** More clauses for CREATE DATABASE. */
  clauses: string
  traits: Trait[]
}

/** Copying files takes two checkpoints. Where those wait for the disk, they pay off only from this size. */
const FILE_COPY_BYTES = 64 * 2 ** 20
/** The server's own default if that is English, as its production twin's would be; else ICU's; else the C library's. */
const ENGLISH = `
  select provider, locale from (
    select 1, 'libc', datcollate::text from pg_database d
      where datname = 'template0' and datcollate ~* '^en_US.utf-?8$' and coalesce(to_jsonb(d) ->> 'datlocprovider', 'c') = 'c'
    union all select 2, 'icu', 'en-US' from pg_collation where collname = 'en-US-x-icu' and $1
    union all select 3, 'libc', collcollate::text from pg_collation
      where collname in ('en_US', 'en-US') and collprovider = 'c' and collencoding = pg_char_to_encoding('UTF8')
  ) as choices (rank, provider, locale) order by rank limit 1`

export async function emptySource(lease: Lease, locale: Locale): Promise<Source> {
  const sorting = await localeClauses(lease, locale)
  return {
    name: 'template0',
    clauses: `encoding 'UTF8' ${sorting} ${strategy(lease, 0)}`,
    traits: [setting('timezone', 'UTC')],
  }
}

async function localeClauses(lease: Lease, locale: Locale): Promise<string> {
  const hasProviders = lease.facts.version >= Since.localeProviders
  const [choice] = locale === 'C' ? [['libc', 'C']] : await lease.run({ text: ENGLISH, values: [String(hasProviders)] })
  if (!choice) {
    // Most tests do not depend on the order of text, and should not be kept from running.
    const message = `The server at ${lease.address.label} has no en-US locale, so text sorts in its default one. Install en_US.UTF-8 there before initdb, or use the option locale: 'C'.`
    process.emitWarning(message, { code: 'MAYFLY_SERVER_LOCALE' })
    return ''
  }
  const [provider, name] = choice
  const sorting = `${provider === 'icu' ? "locale 'C' icu_locale" : 'locale'} ${quoteText(name)}`
  return hasProviders ? `${sorting} locale_provider ${provider}` : sorting
}

export async function sourceOf(lease: Lease, { name, oid }: DatabaseRef): Promise<Source> {
  const [[bytes]] = await lease.run({ text: 'select pg_database_size($1::oid)', values: [oid] })
  return { name, clauses: strategy(lease, Number(bytes)), traits: await readTraits(lease, oid) }
}

function strategy({ facts }: Lease, bytes: number): string {
  if (facts.version < Since.copyStrategies) return ''
  return `strategy ${facts.isDurable && bytes < FILE_COPY_BYTES ? 'wal_log' : 'file_copy'}`
}
