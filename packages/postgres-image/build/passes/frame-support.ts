import { Address, Control, Frame, FrameKind, Unwind } from '../../src/layout.ts'
import {
  addFunction,
  addToWord,
  call,
  callIndirect,
  get,
  getGlobal,
  i32,
  loadWord,
  op,
  set,
  setBody,
  store,
  storeWord,
  takingWords,
  tee,
  when,
  zero,
} from '../wasm/builders.ts'
import type { FunctionTable } from '../wasm/function-table.ts'
import { type Func, type Global, type Instruction, type Module, type Signature, signatureKey } from '../wasm/module.ts'
import { I32, Op } from '../wasm/opcodes.ts'

/** Counts a call towards the depth of the native stack for as long as it lasts. */
export function counted(instruction: Instruction): Instruction[] {
  return [...addToWord(Control.depth, i32(1)), instruction, ...addToWord(Control.depth, i32(-1))]
}

/** The helper functions that a module's rewritten code shares. */
export class FrameSupport {
  /** `(site, size, thunk, entry) => frame`: starts a saved frame. */
  readonly openFrame: Func
  /** `() => frame`: the frame to resume; or 0, having begun to unwind because the native stack is too deep. */
  readonly enter: Func
  readonly #module: Module
  readonly #table: FunctionTable
  readonly #thunks = new Map<string, number>()

  constructor(module: Module, table: FunctionTable) {
    this.#module = module
    this.#table = table
    const header = [Frame.site, Frame.size, Frame.thunk, Frame.entry]
    const frame = header.length
    this.openFrame = addFunction(
      module,
      takingWords(header.length, I32),
      [
        ...[...loadWord(Control.unwindCursor), set(frame)],
        ...header.flatMap((offset, param) => [get(frame), get(param), store(offset)]),
        ...addToWord(Control.unwindCursor, get(header.indexOf(Frame.size))),
        get(frame),
      ],
      [I32],
    )
    this.enter = addFunction(
      module,
      takingWords(0, I32),
      [
        ...[...loadWord(Control.depth), tee(0), i32(Address.framesStart), op(Op.i32LtU)],
        when([...storeWord(Control.unwinding, [i32(Unwind.tooDeep)]), i32(0), op(Op.return)]),
        ...storeWord(Control.depth, [i32(0)]),
        get(0),
      ],
      [I32],
    )
  }

  /** The slot of an `(entry) => void` that calls a function of this signature and keeps its result for the next frame. */
  thunkFor(signature: Signature): number {
    const key = signatureKey(signature)
    const slot = this.#thunks.get(key) ?? this.#table.slotOf(this.#addThunk(signature))
    this.#thunks.set(key, slot)
    return slot
  }

  /**
   * Gives a body to one of Emscripten's `invoke_*` imports, through which a function that called setjmp makes its
   * calls. Unwinding through it leaves a handler frame, which is where a longjmp ends.
   */
  defineInvoker(invoker: Func, stackPointer: Global): void {
    const { params, result } = invoker.signature
    const savedStackPointer = params.length
    const target = { params: params.slice(1), result }
    const handlerFrame = [i32(0), i32(Frame.locals), i32(FrameKind.handler), get(savedStackPointer)]
    setBody(
      invoker,
      [
        ...[getGlobal(stackPointer), set(savedStackPointer)],
        ...[...target.params.map((_, index) => get(index + 1)), get(0), ...counted(callIndirect(target))],
        ...loadWord(Control.unwinding),
        when([...handlerFrame, call(this.openFrame), op(Op.drop)]),
      ],
      [I32],
    )
  }

  #addThunk(signature: Signature): Func {
    const reenter = [...signature.params.map(zero), get(0), callIndirect(signature)]
    const body = signature.result ? [i32(0), ...reenter, store(Control.result, signature.result)] : reenter
    return addFunction(this.#module, takingWords(1), body)
  }
}
