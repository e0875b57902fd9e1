/**
 * PGlite's ICU has no data for any language's order, nor for finding words, and Node's has both. So the engine stands in
 * for some methods of ICU's objects. The compiler inlined too much to patch their callers.
 */
import { BREAK_ITERATOR_METHODS, COLLATOR_METHODS, ICU_OBJECT_SIZE, LocaleUse } from '../../src/library-abi.ts'
import { callsIn } from '../passes/call-graph.ts'
import { addFunction, call, get, i32, set, setBody, takingWords, when } from '../wasm/builders.ts'
import type { Func, Instruction } from '../wasm/module.ts'
import { I32 } from '../wasm/opcodes.ts'
import { type Binary, calleesOf, only } from './binary.ts'
import { engineFunction, passOn, wrap } from './hooks.ts'

export function completeIcu(binary: Binary, warn: Func): void {
  tailorCollators(binary, warn)
  warnOfLostRules(binary, warn)
  findWords(binary)
}

function method(binary: Binary, name: string, count: number, result?: typeof I32): Func {
  return addFunction(binary.module, takingWords(count, result), passOn(engineFunction(binary, name, count, result)))
}

const allocateObject = (binary: Binary): Instruction[] => [i32(ICU_OBJECT_SIZE), call(binary.exported('malloc'))]

function tailorCollators(binary: Binary, warn: Func): void {
  const parameters = { compareUtf16: 6, getSortKey: 5, compareUtf8: 6, nextSortKeyPart: 6 }
  const firstSlot = binary.table.append(COLLATOR_METHODS.map((name) => method(binary, name, parameters[name], I32)))
  const [locale, collator] = [0, 1]
  const tailor = engineFunction(binary, 'tailorCollator', 4)
  const body = (original: Func): Instruction[] => [
    ...[...passOn(original), set(collator)],
    ...[i32(LocaleUse.icu), get(locale), call(engineFunction(binary, 'localeWarning', 2, I32)), call(warn)],
    ...passOn(engineFunction(binary, 'isTailored', 1, I32)),
    when([get(collator), get(locale), ...allocateObject(binary), i32(firstSlot), call(tailor)]),
    get(collator),
  ]
  wrap(binary, binary.mentioning('pg_ucol_open'), body, [I32])
}

/** To add a user's rules, PostgreSQL opens the language's collator, takes its rules as text, and closes it. */
function warnOfLostRules(binary: Binary, warn: Func): void {
  const ucol_close = calleesOf(binary.mentioning('icu_validate_locale')).at(-1) as Func
  const rulesWarning = engineFunction(binary, 'rulesWarning', 1, I32)
  const close = addFunction(binary.module, takingWords(1), [...passOn(rulesWarning), call(warn), ...passOn(ucol_close)])
  const addsRules = binary.mentioning('could not open collator for locale "%s" with rules "%s": %s')
  const calls = callsIn(addsRules).filter(({ callee }) => callee === ucol_close)
  only(
    'ucol_close',
    calls.map(({ callee }) => callee),
  )
  for (const instruction of calls) instruction.callee = close
}

/** `initcap` is all that asks for a break iterator. */
function findWords(binary: Binary): void {
  const methods = {
    delete: binary.exported('free'),
    setString: method(binary, 'findWordsInString', 2),
    setText: method(binary, 'findWordsInText', 3),
    first: method(binary, 'firstWord', 1, I32),
    next: method(binary, 'nextWord', 1, I32),
  }
  const firstSlot = binary.table.append(BREAK_ITERATOR_METHODS.map((name) => methods[name]))
  const create = engineFunction(binary, 'createWordIterator', 2, I32)
  setBody(binary.mentioning('grapheme'), [...allocateObject(binary), i32(firstSlot), call(create)])
}
