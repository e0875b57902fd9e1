/**
 * C++ exceptions. PGlite compiled GEOS and PROJ without them: each `throw` is there, but no `catch` and no clean-up.
 *
 * A throw becomes the engine's longjmp, and a catch the handler frame that ends one. Those are saved and resumed like
 * any frame, and the rest of the state is static data, so a process may be paused anywhere in between.
 */
import {
  addFunction,
  addImport,
  call,
  callIndirect,
  ENGINE_MODULE,
  type Func,
  get,
  I32,
  type Instruction,
  i32,
  load,
  Op,
  op,
  set,
  setBody,
  store,
  takingWords,
  when,
} from '@mayfly/postgres-image/builder'
import { type Library, WORD } from './library.ts'

/** PostgreSQL's `ERROR`. */
const ERROR_LEVEL = 21
/** Where `what()` stands in the virtual table of `std::exception`, after the two destructors. */
const WHAT = 2 * WORD

const read = (address: number): Instruction[] => [i32(address), load(0)]
const write = (address: number, value: Instruction[]): Instruction[] => [i32(address), ...value, store(0)]
const add = (address: number, amount: number): Instruction[] =>
  write(address, [...read(address), i32(amount), op(Op.i32Add)])

export class Exceptions {
  /** `(object, type) => never` */
  readonly throw: Func
  /** What compiled code calls instead. */
  readonly cxaThrow: Func
  /** `(message) => never`: an SQL error. */
  readonly fail: Func
  readonly #library: Library
  readonly #longjmp: Func
  /** `(type) => boolean`: whether the latest exception is of this type. */
  readonly #matches: Func
  readonly #what: Func
  /** Addresses. */
  readonly #state: Record<'object' | 'type' | 'isFlying' | 'tryDepth' | 'adjusted' | 'argument', number>
  readonly #format: Instruction

  constructor(library: Library) {
    const { module } = library.placed
    const word = (): number => library.addWord()
    const state = {
      object: word(),
      type: word(),
      isFlying: word(),
      tryDepth: word(),
      adjusted: word(),
      argument: word(),
    }
    const main = (name: string, count: number, result?: typeof I32): Instruction =>
      call(library.imported(name, takingWords(count, result)))
    this.#library = library
    this.#state = state
    this.#format = library.addString('%s')
    this.#longjmp = addImport(module, { module: ENGINE_MODULE, name: '_emscripten_throw_longjmp' }, takingWords(0))

    this.#matches = addFunction(module, takingWords(1, I32), [
      ...write(state.adjusted, read(state.object)),
      ...[get(0), ...read(state.type), i32(state.adjusted), main('__cxa_can_catch', 3, I32)],
    ])
    const exception = read(state.adjusted)
    this.#what = addFunction(module, takingWords(0, I32), [
      ...[library.variable('_ZTISt9exception'), call(this.#matches)],
      when([...exception, ...exception, load(0), load(WHAT), callIndirect(takingWords(1, I32)), op(Op.return)]),
      library.addString('Unknown exception thrown'),
    ])
    this.fail = addFunction(module, takingWords(1), [
      ...[i32(ERROR_LEVEL), i32(0), main('errstart', 2, I32), op(Op.drop)],
      ...[...this.formatted([get(0)]), main('errmsg_internal', 2, I32), op(Op.drop)],
      ...[i32(0), i32(0), i32(0), main('errfinish', 3)],
    ])
    this.throw = addFunction(module, takingWords(2), [
      ...[...write(state.object, [get(0)]), ...write(state.type, [get(1)])],
      // PostgreSQL's own handlers would take it for a longjmp that had not happened.
      ...[...read(state.tryDepth), op(Op.i32Eqz), when([...this.what(), call(this.fail)])],
      ...[...write(state.isFlying, [i32(1)]), call(this.#longjmp)],
    ])
    this.cxaThrow = setBody(library.imported('__cxa_throw', takingWords(3)), [get(0), get(1), call(this.throw)])
  }

  /** Pushes the latest exception and its type. It is never freed, so it can be thrown again at any time. */
  latest(): Instruction[] {
    return [...read(this.#state.object), ...read(this.#state.type)]
  }

  /** Pushes its message. */
  what(): Instruction[] {
    return [call(this.#what)]
  }

  /** Pushes the two arguments with which a function like `printf` prints this text. */
  formatted(text: Instruction[]): Instruction[] {
    return [...write(this.#state.argument, text), this.#format, i32(this.#state.argument)]
  }

  /**
   * `try { return func(…) } catch (type) { handler }`, with the signature of `func`. The handler sees the arguments, and
   * leaves the result. `type` pushes a `std::type_info`; without one, anything is caught.
   */
  tryCatch(func: Func, type: Instruction | undefined, handler: Instruction[]): Func {
    const library = this.#library
    const { module, table } = library.placed
    const { tryDepth, isFlying } = this.#state
    const { params, result } = func.signature
    const invoke = library.imported(`invoke_${[result, ...params].join('_')}`, { params: [I32, ...params], result })
    const resultLocal = params.length
    const passOnOthers = type
      ? [type, call(this.#matches), op(Op.i32Eqz), when([...this.latest(), call(this.throw)])]
      : []
    const body = [
      ...add(tryDepth, 1),
      ...[library.pointer(table.slotOf(func)), ...params.map((_, index) => get(index)), call(invoke)],
      ...(result ? [set(resultLocal)] : []),
      ...add(tryDepth, -1),
      ...read(isFlying),
      when([...write(isFlying, [i32(0)]), ...passOnOthers, ...handler, op(Op.return)]),
      // An SQL error, on its way to PostgreSQL.
      ...[library.variable('__THREW__'), load(0), when([call(this.#longjmp)])],
      ...(result ? [get(resultLocal)] : []),
    ]
    return addFunction(module, func.signature, body, result ? [result] : [])
  }
}
