/** The C library takes any name for a locale, and treats them all as C.UTF-8. These patches have the engine play glibc. */
import { Libc, LocaleUse } from '../../src/library-abi.ts'
import { addFunction, call, get, i32, op, set, takingWords, when } from '../wasm/builders.ts'
import type { Func, Instruction } from '../wasm/module.ts'
import { I32, Op, type ValueType } from '../wasm/opcodes.ts'
import { type Binary, calleesOf, only, variablesReadBy, withSignature } from './binary.ts'
import { engineFunction, passOn, wrap } from './hooks.ts'
import { completeIcu } from './icu.ts'
import type { Strings } from './strings.ts'

const WARNING = 19
/** What `__get_locale` returns to make `setlocale` and `newlocale` fail. */
const NO_SUCH_LOCALE = -1
const ASCII_COUNT = 128
const CHARACTER_FUNCTIONS = 'towupper towlower iswalpha iswupper iswlower iswpunct iswspace iswprint'.split(' ')

export function honourLocales(binary: Binary, strings: Strings, datum: ValueType): void {
  const warn = addWarn(binary)
  checkNames(binary, warn, datum)
  classifyCharacters(binary)
  nameDaysAndMonths(binary)
  fillConventions(binary, strings)
  completeIcu(binary, warn)
}

/** `warn(message)`, which does nothing for a null pointer. */
function addWarn(binary: Binary): Func {
  const [errstart, errmsg, errfinish] = ['errstart', 'errmsg_internal', 'errfinish'].map((name) =>
    call(binary.exported(name)),
  )
  const report = [get(0), i32(0), errmsg, op(Op.drop), i32(0), i32(0), i32(0), errfinish]
  return addFunction(binary.module, takingWords(1), [get(0), when([i32(WARNING), i32(0), errstart, when(report)])])
}

/** The one that takes two words, returns one, and has no name. */
function unnamedOfTwo(binary: Binary, description: string, functions: Func[]): Func {
  const exported = new Set(binary.module.exportedFunctions.values())
  return only(
    description,
    withSignature(functions, takingWords(2, I32)).filter((func) => !exported.has(func)),
  )
}

function checkNames(binary: Binary, warn: Func, datum: ValueType): void {
  const setlocale = binary.exported('setlocale')
  const getLocale = unnamedOfTwo(binary, '__get_locale', calleesOf(binary.exported('newlocale')))
  const [category, name] = [get(0), get(1)]
  const lacksLocale = engineFunction(binary, 'lacksLocale', 1, I32)
  getLocale.code.body.unshift(name, call(lacksLocale), when([i32(NO_SUCH_LOCALE), op(Op.return)]))

  // Creating a collation or a database asks for its version, with the provider's letter and the locale.
  const versionOf = unnamedOfTwo(
    binary,
    'get_collation_actual_version',
    calleesOf(binary.builtin('pg_collation_actual_version', datum)),
  )
  const localeWarning = engineFunction(binary, 'localeWarning', 2, I32)
  versionOf.code.body.unshift(...passOn(localeWarning), call(warn))
  setlocale.code.body.unshift(
    ...[category, i32(Libc.Category.messages), op(Op.i32Eq)],
    when([i32(LocaleUse.messages), name, call(localeWarning), call(warn)]),
  )
}

/** Each function that takes a locale drops it, and calls the one that PostgreSQL calls too. */
function classifyCharacters(binary: Binary): void {
  for (const name of CHARACTER_FUNCTIONS) {
    only(name, calleesOf(binary.exported(`${name}_l`))).code.body.unshift(
      ...[get(0), i32(ASCII_COUNT), op(Op.i32GeU)],
      when([...passOn(engineFunction(binary, name, 1, I32)), op(Op.return)]),
    )
  }
}

function nameDaysAndMonths(binary: Binary): void {
  const strftime = binary.exported('strftime_l')
  const nameOfTime = engineFunction(binary, 'nameOfTime', strftime.signature.params.length, I32)
  const length = strftime.signature.params.length
  const body = (original: Func): Instruction[] => [
    ...[...passOn(nameOfTime), set(length)],
    ...[get(length), when([get(length), op(Op.return)])],
    ...passOn(original),
  ]
  wrap(binary, strftime, body, [I32])
}

/** `localeconv` returns one fixed structure. It holds the session's conventions only while PostgreSQL copies them. */
function fillConventions(binary: Binary, strings: Strings): void {
  const PGLC_localeconv = binary.mentioning('PGLC_localeconv')
  const [CurrentLocaleConvValid] = variablesReadBy(PGLC_localeconv)
  const lconv = (): Instruction => call(binary.exported('localeconv'))
  const setting = (name: string): Instruction[] => [
    ...[i32(strings.add(name)), i32(0), i32(0)],
    call(binary.exported('GetConfigOption')),
  ]
  const body = (original: Func): Instruction[] => [
    ...[i32(CurrentLocaleConvValid), op(Op.i32Load8U), when([call(original), op(Op.return)])],
    ...[lconv(), ...setting('lc_numeric'), ...setting('lc_monetary')],
    ...[call(engineFunction(binary, 'setConventions', 3)), call(original), set(0)],
    ...[lconv(), call(engineFunction(binary, 'resetConventions', 1)), get(0)],
  ]
  wrap(binary, PGLC_localeconv, body, [I32])
}
