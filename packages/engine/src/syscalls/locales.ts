/** What glibc and ICU would know of locales, and a warning wherever the engine does not. */
import { Address, Libc, LocaleUse } from '@mayfly/postgres-image'
import { CHARACTER_FUNCTIONS } from '../locales/characters.ts'
import { GlibcLocales } from '../locales/glibc-locales.ts'
import { resolveIcuLocale } from '../locales/icu-locale.ts'
import type { Machine } from '../machine.ts'
import type { Process } from '../process.ts'
import { collationCalls } from './collation.ts'
import type { SystemCalls } from './conventions.ts'
import { icuCalls, tailoredLocaleOf } from './icu.ts'

const REMEDY = 'a test that depends on this needs the option "server"'
/** In these, glibc pairs `i` with `İ` and `ı` with `I`. */
const TURKIC = /^(tr|az|crh|ku)_|^tt_.*@iqtelif/
const ENGLISH = /^(en_|C|POSIX|$)/
const MAX_QUOTED_LENGTH = 200

export function localeCalls(machine: Machine<Process>): SystemCalls {
  const locales = new GlibcLocales(() => machine.process.cluster.disk)
  return {
    lacksLocale: (name: number) => !locales.has(machine.memory.string(name)),
    ...CHARACTER_FUNCTIONS,
    ...collationCalls(machine, locales),
    ...formatCalls(machine, locales),
    ...icuCalls(machine),
    ...warningCalls(machine, locales),
  }
}

function formatCalls({ memory, manifest }: Machine, locales: GlibcLocales): SystemCalls {
  const { Collation, pointerSize } = manifest.abi
  const { Category, Lconv, Tm } = Libc
  /** The C locale's, which is the same in every process. */
  let plainConventions: Buffer | undefined

  return {
    setConventions(lconv: number, numeric: number, monetary: number): void {
      plainConventions ??= memory.copy(lconv, Lconv.size)
      memory.writable(lconv, Lconv.size).set(plainConventions)
      let strings: number = Address.scratch
      const fill = (start: number, fields: Array<string | number> = []): void => {
        let at = lconv + start
        for (const field of fields) {
          if (typeof field === 'number') memory.setByte(at++, field)
          else {
            memory.setInt(at, strings)
            strings += memory.setString(strings, field)
            at += pointerSize
          }
        }
      }
      fill(Lconv.numeric, locales.find(memory.string(numeric))?.numeric)
      fill(Lconv.monetary, locales.find(memory.string(monetary))?.monetary)
    },
    resetConventions: (lconv: number) => memory.writable(lconv, Lconv.size).set(plainConventions as Buffer),

    /** `strftime_l`, for the name of a day or a month alone. Zero leaves it to the C library. */
    nameOfTime(result: number, capacity: number, format: number, time: number, locale: number): number {
      const category = memory.int(locale + Category.time * pointerSize)
      const letter = /^%([ab])$/i.exec(memory.string(format))?.[1]
      if (!category || !letter) return 0
      const index = memory.int(time + (letter.toLowerCase() === 'a' ? Tm.weekday : Tm.month))
      const name = locales.find(memory.string(category + Collation.name))?.names[letter][index]
      return name && Buffer.byteLength(name) < capacity ? memory.setString(result, name) - 1 : 0
    },
  }
}

/** Each returns a message for PostgreSQL to raise as a warning, or a null pointer. */
function warningCalls(machine: Machine<Process>, locales: GlibcLocales): SystemCalls {
  const { memory } = machine
  /** One statement asks several times, so each connection is told only once. */
  const told = new WeakMap<Process, Set<string>>()

  function warning(name: string, shortfalls: string[]): number {
    if (shortfalls.length === 0) return 0
    const message = `for locale "${name.slice(0, MAX_QUOTED_LENGTH)}", Mayfly ${shortfalls.join(', and ')}; ${REMEDY}`
    const known = told.get(machine.process) ?? new Set()
    if (known.has(message)) return 0
    told.set(machine.process, known.add(message))
    memory.setString(Address.scratch, message.replaceAll('%', '%%'))
    return Address.scratch
  }

  function shortfallsOf(use: number, name: string): string[] {
    if (use === LocaleUse.icu) return resolveIcuLocale(name).ignored.map((what) => `ignores ${what}`)
    if (use === LocaleUse.messages) return ENGLISH.test(name) || !locales.has(name) ? [] : ['gives messages in English']
    const locale = use === LocaleUse.libc && !name.startsWith('en_') ? locales.find(name) : undefined
    if (!locale) return []
    return [
      ...(locale.order ? [] : ['sorts as ICU does and not as glibc does']),
      ...(TURKIC.test(name) ? ['changes the case of i and I as in English, unless the provider is icu'] : []),
    ]
  }

  return {
    localeWarning: (use: number, name: number) =>
      name && warning(memory.string(name), shortfallsOf(use, memory.string(name))),
    rulesWarning(collator: number): number {
      const name = tailoredLocaleOf(machine, collator)
      return name ? warning(name, ["adds the given rules to the root order and not to the language's"]) : 0
    },
  }
}
