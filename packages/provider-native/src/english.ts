/** The nearest that this machine comes to `en_US.UTF-8`, in which most production servers sort text. */
import { spawnSync } from 'node:child_process'
import { existsSync, statSync } from 'node:fs'
import { release } from 'node:os'
import { join } from 'node:path'
import { messageOf } from '@mayfly/base'
import { nativeFailure } from './errors.ts'
import type { Site } from './site.ts'

const NAME = 'en_US.UTF-8'
const OF_THE_C_LIBRARY = `locale '${NAME}'`
const COMPILER = '/usr/bin/localedef'
const SOURCES = ['/usr/share/i18n/locales/en_US', '/usr/share/i18n/charmaps/UTF-8.gz', COMPILER]
const LIST_LIMIT_MS = 10_000
/** The first version in which a database may sort by ICU. */
const ICU_DATABASES = 15

export interface English {
  /** For CREATE DATABASE. Undefined leaves the choice to the server. */
  clauses: string | undefined
  /** For `initdb`. Messages, numbers, money and times stay in the locale C. */
  flags: string[]
  /** Changes whenever the order of text could. */
  key: string
  /** Must be over before any program runs in this locale. */
  prepare?(): Promise<void>
  /** For whoever asks for English, if it cannot be had. */
  warning?: string
}

export function chooseEnglish(site: Site, version: number): English {
  // Only Linux's C library sorts as a production server's does.
  if (process.platform !== 'linux') {
    const name = process.platform === 'win32' ? 'en-US' : NAME
    return { clauses: undefined, ...(version >= ICU_DATABASES ? ofIcu(name) : ofLibrary(name, name)) }
  }
  const installed = spawnSync('locale', ['-a'], { encoding: 'utf8', timeout: LIST_LIMIT_MS }).stdout ?? ''
  if (/^en_US\.utf-?8$/im.test(installed)) return { clauses: OF_THE_C_LIBRARY, ...ofLibrary(NAME, NAME) }
  if (SOURCES.every(existsSync)) return compiled(site)
  // Text search and trigrams tell letters by the C library, whatever sorts.
  const ctype = /^C\.utf-?8$/im.test(installed) ? 'C.UTF-8' : 'C'
  const letters = `lc_collate 'C' lc_ctype '${ctype}'`
  if (version >= ICU_DATABASES) return { clauses: `${letters} locale_provider icu icu_locale 'en-US'`, ...ofIcu(ctype) }
  const warning = `With "postgres: ${version}", text sorts by its bytes, since this machine has no ${NAME}. Install the system's locales (apt-get install locales), or use the option locale: 'C'.`
  return { clauses: letters, ...ofLibrary('C', ctype), warning }
}

function ofLibrary(order: string, letters: string, ...more: string[]): Pick<English, 'flags' | 'key'> {
  const flags = ['--locale=C', `--lc-collate=${order}`, `--lc-ctype=${letters}`, ...more]
  const library =
    process.platform === 'linux' && existsSync('/usr/bin/locale') ? statSync('/usr/bin/locale').mtimeMs : release()
  return { flags, key: `${flags.join(' ')} ${library}` }
}

function ofIcu(letters: string): Pick<English, 'flags' | 'key'> {
  return ofLibrary('C', letters, '--locale-provider=icu', '--icu-locale=en-US')
}

function compiled(site: Site): English {
  const folder = site.makeFolder(site.path('locales'))
  site.variables.LOCPATH = folder
  let done: Promise<void> | undefined
  const compile = (): Promise<void> =>
    site.run(COMPILER, ['-i', 'en_US', '-f', 'UTF-8', join(folder, NAME)]).catch((cause) => {
      const problem = `Mayfly could not compile ${NAME} (${messageOf(cause)}). Install that locale, or use the option locale: 'C'.`
      throw nativeFailure(problem, cause)
    })
  return { clauses: OF_THE_C_LIBRARY, ...ofLibrary(NAME, NAME), prepare: () => (done ??= compile()) }
}
