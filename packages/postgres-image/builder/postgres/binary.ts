import { callsIn } from '../passes/call-graph.ts'
import { FunctionTable } from '../wasm/function-table.ts'
import {
  eachInstruction,
  eachSequence,
  type Func,
  type Instruction,
  type Module,
  type Signature,
  signatureKey,
} from '../wasm/module.ts'
import { accessesMemory, I32, isStore, Op, type ValueType } from '../wasm/opcodes.ts'

/** Slot 0 is the null function pointer. */
export const FIRST_SLOT = 1
export const POINTER_SIZE = 4

/** The one thing that an anchor matched. Anything else means that the binary is not the one we know. */
export function only<T>(description: string, matches: Iterable<T>): T {
  const distinct = [...new Set(matches)]
  if (distinct.length === 1) return distinct[0]
  throw new Error(`expected exactly one ${description} in PGlite's binary, found ${distinct.length}`)
}

/** Ways to find things in PGlite's main binary, which has no symbol names beyond its exports. */
export class Binary {
  readonly module: Module
  readonly table: FunctionTable
  /** Memory as it is at start, up to the end of initialised data. */
  readonly data: Buffer
  readonly #users = new Map<number, Set<Func>>()

  constructor(module: Module) {
    this.module = module
    this.table = new FunctionTable(module, FIRST_SLOT)
    this.data = Buffer.alloc(Math.max(...module.data.map(({ offset, bytes }) => offset.value + bytes.length)))
    for (const { offset, bytes } of module.data) this.data.set(bytes, offset.value)
    for (const func of module.functions) {
      eachInstruction(func.code.body, ({ op, value }) => {
        if (op === Op.i32Const) this.#users.set(value, (this.#users.get(value) ?? new Set()).add(func))
      })
    }
  }

  exported(name: string): Func {
    const func = this.module.exportedFunctions.get(name)
    return only(`exported function ${name}`, func ? [func] : [])
  }

  imported(name: string): Func {
    return only(
      `import ${name}`,
      this.module.functions.filter((func) => func.imported?.name === name),
    )
  }

  /** The address of an exported variable. */
  variable(name: string): number {
    const address = this.findVariable(name)
    return only(`exported variable ${name}`, address === undefined ? [] : [address])
  }

  findVariable(name: string): number | undefined {
    return this.module.exportedGlobals.get(name)?.initial?.value
  }

  /** The address of a C string that code refers to. */
  string(text: string): number {
    const addresses = this.#occurrences(`${text}\0`)
    return only(
      `string "${text}"`,
      addresses.filter((address) => this.#users.has(address)),
    )
  }

  /** The functions in which a constant, such as an address, appears. */
  using(constant: number): Func[] {
    return [...(this.#users.get(constant) ?? [])]
  }

  /** The function that refers to a string, such as a message or the function's own name in an error report. */
  mentioning(text: string): Func {
    return only(`function that mentions "${text}"`, this.using(this.string(text)))
  }

  /** A SQL function's C code, from `fmgr_builtins`, where each name is followed by its function. */
  builtin(name: string, datum: ValueType): Func {
    const entries = this.#occurrences(`${name}\0`).flatMap((address) =>
      this.#occurrences(Buffer.from(Uint32Array.of(address).buffer)),
    )
    const functions = entries
      .filter((at) => at % POINTER_SIZE === 0)
      .flatMap((at) => this.table.at(this.data.readUInt32LE(at + POINTER_SIZE)) ?? [])
    return only(`built-in function ${name}`, withSignature(functions, { params: [I32], result: datum }))
  }

  callersOf(callee: Func): Func[] {
    return this.module.functions.filter((func) => calleesOf(func).includes(callee))
  }

  #occurrences(needle: string | Buffer): number[] {
    const addresses: number[] = []
    for (let at = this.data.indexOf(needle); at >= 0; at = this.data.indexOf(needle, at + 1)) addresses.push(at)
    return addresses
  }
}

/** The functions that `func` calls directly, in the order written. */
export function calleesOf(func: Func): Func[] {
  return callsIn(func).flatMap(({ callee }) => callee ?? [])
}

export function withSignature(functions: Func[], signature: Signature): Func[] {
  return functions.filter((func) => signatureKey(func.signature) === signatureKey(signature))
}

/** The addresses of the static variables that `func` reads, in the order written. */
export function variablesReadBy(func: Func): number[] {
  const addresses: number[] = []
  let previous: Instruction | undefined
  eachInstruction(func.code.body, (instruction) => {
    const isLoad = accessesMemory(instruction.op) && !isStore(instruction.op)
    if (isLoad && previous?.op === Op.i32Const) addresses.push(previous.value + instruction.value)
    previous = instruction
  })
  return addresses
}

export function matchesAt(sequence: Instruction[], at: number, pattern: Instruction[]): boolean {
  return pattern.every(
    ({ op, value }, index) => sequence[at + index]?.op === op && sequence[at + index].value === value,
  )
}

/** Replaces each run of instructions that equals `pattern`, and returns how many there were. */
export function replaceAll(func: Func, pattern: Instruction[], replacement: () => Instruction[]): number {
  let count = 0
  eachSequence(func.code.body, (sequence) => {
    for (let at = sequence.length - pattern.length; at >= 0; at--) {
      if (!matchesAt(sequence, at, pattern)) continue
      sequence.splice(at, pattern.length, ...replacement())
      count++
    }
  })
  return count
}

export function replaceOnce(description: string, func: Func, pattern: Instruction[], replacement: Instruction[]): void {
  only(description, Array(replaceAll(func, pattern, () => replacement)).keys())
}
