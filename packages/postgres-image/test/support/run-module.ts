import { rewrite } from '../../builder/passes/rewrite.ts'
import { decode } from '../../builder/wasm/decode.ts'
import { encode } from '../../builder/wasm/encode.ts'
import { FunctionTable } from '../../builder/wasm/function-table.ts'
import { CallStack } from '../../src/call-stack.ts'
import { Address, Control, WASM_PAGE_SIZE } from '../../src/layout.ts'
import { Resumers } from '../../src/resumers.ts'
import { DATA } from './random-module.ts'

const LONGJMP = Symbol('longjmp')
const ENTRY_SLOT = 1

const createMemory = () => new WebAssembly.Memory({ initial: Address.arena / WASM_PAGE_SIZE + 1 })
const instantiate = (bytes, env, engine?) =>
  new WebAssembly.Instance(new WebAssembly.Module(bytes), { env, engine }).exports
export const dataOf = (memory) => Buffer.from(new Uint8Array(memory.buffer, DATA.start, DATA.size))
const answerTo = (value, calls) => Math.imul(value + calls.length, 2654435761) >> 3

/** Runs a module as it is, with setjmp done as Emscripten's JavaScript does it. */
export function runOriginal(module) {
  const memory = createMemory()
  const calls = []
  const { table, stackPointer } = instantiate(encode(module), {
    memory,
    effect(value) {
      calls.push(value)
      return answerTo(value, calls)
    },
    longjmp() {
      throw LONGJMP
    },
    invoke_vi(slot, argument) {
      const saved = stackPointer.value
      try {
        table.get(slot)(argument)
      } catch (thrown) {
        if (thrown !== LONGJMP) throw thrown
        stackPointer.value = saved
      }
    },
  })
  table.get(ENTRY_SLOT)()
  return { calls, data: dataOf(memory) }
}

/** Runs a module after the passes, suspending it at every call of `effect` and every lap of a loop. `whileSuspended` may disturb it. */
export function runRewritten(original, whileSuspended = () => {}, limits = undefined) {
  const module = decode(encode(original))
  const [global] = module.globals
  const resumers = []
  rewrite(
    module,
    {
      table: new FunctionTable(module, ENTRY_SLOT),
      stackPointer: global,
      blocks: () => true,
      resumers,
    },
    limits,
  )

  const memory = createMemory()
  const calls = []
  const { table, stackPointer } = instantiate(
    encode(module),
    {
      memory,
      effect(value) {
        calls.push(value)
        stack.suspend()
        return -1
      },
      longjmp: () => stack.longjmp(),
    },
    {
      overrun() {
        allowOneLap()
        stack.suspend()
      },
    },
  )
  const allowOneLap = () => new DataView(memory.buffer).setInt32(Control.laps, 1, true)
  allowOneLap()
  const stack = new CallStack({
    words: new Int32Array(memory.buffer),
    stackPointer,
    resumers: new Resumers({ memory, table, readCode: (number) => resumers[number] }),
    functionAt: (slot) => table.get(slot),
  })
  stack.pushCall(ENTRY_SLOT)
  while (stack.run() === 'suspended') {
    stack.pushResult(answerTo(calls.at(-1), calls))
    whileSuspended({ memory, stack })
  }
  whileSuspended({ memory, stack })
  return { calls, data: dataOf(memory) }
}
