import { Control, Frame, FrameKind, Unwind } from '../../../src/layout.ts'
import {
  addFunction,
  addToWord,
  branch,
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
  when,
} from '../../wasm/builders.ts'
import {
  type Block,
  type Func,
  type Global,
  type Instruction,
  type Module,
  type Signature,
  signatureKey,
} from '../../wasm/module.ts'
import { I32, Op, SIZE_OF, type ValueType } from '../../wasm/opcodes.ts'
import type { Sites } from './sites.ts'

/** How many locals one call adds to a frame. An argument takes a third of the code that a store does. */
const MAX_APPENDED = 12

/** Counts a call towards the depth of the native stack for as long as it lasts. */
export function counted(instruction: Instruction): Instruction[] {
  return [...addToWord(Control.depth, i32(1)), instruction, ...addToWord(Control.depth, i32(-1))]
}

export function leaveIfUnwinding(site: number, siteLocal: number, leave: Block): Instruction[] {
  return [i32(site), set(siteLocal), ...loadWord(Control.unwinding), branch(Op.brIf, [leave])]
}

function effectOf({ op: code, signature, global }: Instruction): Signature {
  if (signature) return { params: [...signature.params, I32], result: signature.result }
  const { type } = global as Global
  return code === Op.globalGet ? { params: [], result: type } : { params: [type] }
}

/** The helper functions that a module's rewritten code shares. */
export class FrameSupport {
  readonly #module: Module
  readonly #helpers = new Map<string, Func>()
  /** `(size, kind, value) => void`: starts a saved frame. */
  readonly #openFrame: Func

  constructor(module: Module) {
    this.#module = module
    const header = [get(0), get(1), get(2)]
    const hasNotBegun = [get(2), op(Op.i32Eqz)]
    this.#openFrame = addFunction(module, takingWords(header.length), [
      ...[...header, call(this.#appender(I32, header.length))],
      ...[...hasNotBegun, when(storeWord(Control.unwinding, [i32(Unwind.tooDeep)]))],
    ])
  }

  /** The code that writes a function's frame, for the resumer with this number. */
  saveFrame(resumer: number, { func, saved, current }: Sites): Instruction[] {
    const size = saved.reduce<number>((sum, local) => sum + SIZE_OF[func.locals[local]], Frame.locals)
    const code = [i32(size), i32(resumer), get(current), call(this.#openFrame)]
    for (let rest = saved; rest.length > 0; ) {
      const type = func.locals[rest[0]]
      const group = rest.slice(0, MAX_APPENDED).filter((local) => func.locals[local] === type)
      code.push(...group.map(get), call(this.#appender(type, group.length)))
      rest = rest.slice(group.length)
    }
    return code
  }

  /** A function that does what one instruction does: an indirect call, or a use of a global. */
  proxyFor(instruction: Instruction): Func {
    const signature = effectOf(instruction)
    const key = `${instruction.op} ${signatureKey(signature)} ${this.#module.globals.indexOf(instruction.global as Global)}`
    return this.#helper(key, signature, () => [...signature.params.map((_, index) => get(index)), instruction])
  }

  /**
   * Gives a body to one of Emscripten's `invoke_*` imports, through which a function that called setjmp makes its
   * calls. Unwinding through it leaves a handler frame, which is where a longjmp ends.
   */
  defineInvoker(invoker: Func, stackPointer: Global): void {
    const { params, result } = invoker.signature
    const savedStackPointer = params.length
    const target = { params: params.slice(1), result }
    setBody(
      invoker,
      [
        ...[getGlobal(stackPointer), set(savedStackPointer)],
        ...[...target.params.map((_, index) => get(index + 1)), get(0), ...counted(callIndirect(target))],
        ...loadWord(Control.unwinding),
        when([i32(Frame.locals), i32(FrameKind.handler), get(savedStackPointer), call(this.#openFrame)]),
      ],
      [I32],
    )
  }

  /** A function that writes its arguments at `Control.unwindCursor`, and moves that past them. */
  #appender(type: ValueType, count: number): Func {
    const params = Array<ValueType>(count).fill(type)
    return this.#helper(`append ${type} ${count}`, { params }, () => [
      ...params.flatMap((_, at) => [...loadWord(Control.unwindCursor), get(at), store(at * SIZE_OF[type], type)]),
      ...addToWord(Control.unwindCursor, i32(count * SIZE_OF[type])),
    ])
  }

  #helper(key: string, signature: Signature, body: () => Instruction[]): Func {
    const func = this.#helpers.get(key) ?? addFunction(this.#module, signature, body())
    this.#helpers.set(key, func)
    return func
  }
}
