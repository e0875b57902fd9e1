/** The methods of ICU's collators and break iterators for which the binary has no data. */
import { BREAK_ITERATOR_METHODS, COLLATOR_METHODS, ICU_OBJECT_SIZE, Icu } from '@mayfly/postgres-image'
import type { Context } from '../context.ts'
import { resolveIcuLocale } from '../locales/icu-locale.ts'
import { TailoredCollator } from '../locales/tailored-collator.ts'
import { segmentsOf } from '../locales/words.ts'
import type { Machine } from '../machine.ts'
import type { SystemCalls } from './conventions.ts'

const WORD = 4
const UNIT = 2
const { Collator, BreakIterator, UText, UnicodeString, VirtualTable } = Icu
/** A tailored collator's table of methods is followed by this mark, and then by the name of its locale. */
const TAILORED = Buffer.from('Intl').readInt32LE()
const MARK_OFFSET = Collator.methodCount * WORD
const NAME_OFFSET = MARK_OFFSET + WORD
const MAX_NAME_LENGTH = ICU_OBJECT_SIZE - VirtualTable.prefix - NAME_OFFSET - 1

/** The locale of a collator that Node's ICU stands behind. */
export function tailoredLocaleOf({ memory }: Machine, collator: number): string | undefined {
  const methods = memory.int(collator)
  return memory.int(methods + MARK_OFFSET) === TAILORED ? memory.string(methods + NAME_OFFSET) : undefined
}

export function icuCalls(machine: Machine): SystemCalls {
  return { ...collatorCalls(machine), ...breakIteratorCalls(machine) }
}

/** A negative length means up to the first zero. */
function readUtf8({ memory }: Machine, start: number, length: number): string {
  return memory.string(start, length < 0 ? undefined : start + length)
}

function readUtf16({ memory }: Machine, start: number, length: number): string {
  let end = start + Math.max(0, length) * UNIT
  if (length < 0) while (memory.bytes[end] || memory.bytes[end + 1]) end += UNIT
  return memory.copy(start, end - start).toString('utf16le')
}

function collatorCalls(machine: Machine): SystemCalls {
  const { memory } = machine
  const collators = new Map<string, TailoredCollator | undefined>()

  function collatorNamed(name: string): TailoredCollator | undefined {
    if (!collators.has(name)) {
      const { tailoring } = resolveIcuLocale(name)
      collators.set(name, tailoring && new TailoredCollator(tailoring.tag, tailoring.options))
    }
    return collators.get(name)
  }
  const behind = (collator: number): TailoredCollator =>
    collatorNamed(tailoredLocaleOf(machine, collator) as string) as TailoredCollator
  const comparing =
    (read: typeof readUtf8) => (collator: number, a: number, aLength: number, b: number, bLength: number) =>
      behind(collator).compare(read(machine, a, aLength), read(machine, b, bLength))

  return {
    isTailored(locale: number): boolean {
      const name = memory.string(locale)
      return name.length <= MAX_NAME_LENGTH && collatorNamed(name) !== undefined
    },
    /** Gives a collator of the root order a table of methods of its own. All is in guest memory, so forks have it too. */
    tailorCollator(collator: number, locale: number, space: number, firstSlot: number): void {
      if (!space) throw new Error('out of memory for a collator')
      const methods = space + VirtualTable.prefix
      const size = VirtualTable.prefix + MARK_OFFSET
      memory.writable(space, size).set(memory.view(memory.int(collator) - VirtualTable.prefix, size))
      for (const [index, name] of COLLATOR_METHODS.entries())
        memory.setInt(methods + Collator[name] * WORD, firstSlot + index)
      memory.setInt(methods + MARK_OFFSET, TAILORED)
      memory.setString(methods + NAME_OFFSET, memory.string(locale))
      memory.setInt(collator, methods)
    },
    compareUtf8: comparing(readUtf8),
    compareUtf16: comparing(readUtf16),
    /** PostgreSQL hashes these, and never sorts by them. */
    getSortKey(collator: number, text: number, length: number, result: number, capacity: number): number {
      const key = Buffer.from(`${behind(collator).keyOf(readUtf16(machine, text, length))}\0`)
      if (key.length <= capacity) memory.writable(result, key.length).set(key)
      return key.length
    },
    /** With no abbreviated keys to tell texts apart, a sort compares them in full. */
    nextSortKeyPart: () => 0,
  }
}

/** How far a process has got through the words of a text. */
interface Reading {
  segments: Iterator<string, undefined>
  encoding: BufferEncoding
  offset: number
}

function breakIteratorCalls(machine: Machine): SystemCalls {
  const { memory } = machine
  // ICU reads all the words of one text before it starts on the next.
  const readings = new WeakMap<Context, Reading>()

  function start(text: string, encoding: BufferEncoding): void {
    readings.set(machine.process, { segments: segmentsOf(text), encoding, offset: 0 })
  }

  return {
    createWordIterator(space: number, firstSlot: number): number {
      if (!space) throw new Error('out of memory for a break iterator')
      const methods = space + WORD
      memory.writable(methods, BreakIterator.methodCount * WORD).fill(0)
      for (const [index, name] of BREAK_ITERATOR_METHODS.entries())
        memory.setInt(methods + BreakIterator[name] * WORD, firstSlot + index)
      memory.setInt(space, methods)
      return space
    },
    findWordsInText: (_: number, text: number) =>
      start(readUtf8(machine, memory.int(text + UText.bytes), memory.int(text + UText.length)), 'utf8'),
    findWordsInString(_: number, string: number): void {
      const flags = memory.copy(string + UnicodeString.flags, UNIT).readInt16LE()
      const length = flags < 0 ? memory.int(string + UnicodeString.length) : flags >> UnicodeString.lengthShift
      const units =
        flags & UnicodeString.isInline ? string + UnicodeString.inline : memory.int(string + UnicodeString.array)
      start(readUtf16(machine, units, length), 'utf16le')
    },
    firstWord: () => 0,
    nextWord(): number {
      const reading = readings.get(machine.process)
      const word = reading?.segments.next().value
      if (!reading || word === undefined) return Icu.breakIteratorDone
      reading.offset += reading.encoding === 'utf8' ? Buffer.byteLength(word) : word.length
      return reading.offset
    },
  }
}
