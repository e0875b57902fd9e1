import {
  addFunction,
  addImport,
  call,
  callsIn,
  eachInstruction,
  type Func,
  get,
  type Instruction,
  i32,
  type LinkTarget,
  Op,
  only,
  type PlacedLibrary,
  type Signature,
  setBody,
} from '@mayfly/postgres-image/builder'

export const WORD = 4

/** Calls `func` with the caller's own arguments. */
export function passOn(func: Func): Instruction[] {
  return [...func.signature.params.map((_, index) => get(index)), call(func)]
}

/** Ways to find things in a shared library, and to add to it. */
export class Library {
  readonly placed: PlacedLibrary
  /** Constants of ours that hold a table slot or an address, which pruning must follow. */
  readonly pointers = new Set<Instruction>()
  readonly #target: LinkTarget

  constructor(placed: PlacedLibrary, target: LinkTarget) {
    this.placed = placed
    this.#target = target
    // A weak symbol is both imported and exported.
    const { functions, exportedFunctions } = placed.module
    const own = (func: Func | undefined): Func | undefined => exportedFunctions.get(func?.imported?.name ?? '')
    for (const func of functions) for (const each of callsIn(func)) each.callee = own(each.callee) ?? each.callee
    for (const func of functions) if (own(func)) setBody(func, passOn(own(func) as Func))
  }

  exported(name: string): Func {
    const func = this.placed.module.exportedFunctions.get(name)
    return only(`exported function ${name}`, func ? [func] : [])
  }

  findImport(name: string): Func | undefined {
    return this.placed.module.functions.find((func) => func.imported?.name === name)
  }

  /** A function of the main binary. */
  imported(name: string, signature: Signature): Func {
    return this.findImport(name) ?? addImport(this.placed.module, { module: 'env', name }, signature)
  }

  /** Pushes the address of one of its variables, or of the main binary's. */
  variable(name: string): Instruction {
    const offset = this.placed.module.exportedGlobals.get(name)?.initial?.value
    const address = offset === undefined ? this.#target.findVariable(name) : this.placed.address + offset
    return this.pointer(only(`exported variable ${name}`, address === undefined ? [] : [address]))
  }

  pointer(value: number): Instruction {
    const constant = i32(value)
    this.pointers.add(constant)
    return constant
  }

  /** Adds to the static data, and returns the address. */
  addData(bytes: Uint8Array): number {
    const { placed } = this
    const offset = Math.ceil(placed.data.length / WORD) * WORD
    placed.data = Buffer.concat([Buffer.concat([placed.data], offset), bytes])
    return placed.address + offset
  }

  addWord(): number {
    return this.addData(new Uint8Array(WORD))
  }

  addString(text: string): Instruction {
    return i32(this.addData(Buffer.from(`${text}\0`)))
  }

  /** Where some bytes stand in the static data, counted from its start. */
  offsetsOf(needle: Uint8Array): number[] {
    const { buffer, byteOffset, length } = this.placed.data
    const data = Buffer.from(buffer, byteOffset, length)
    const offsets: number[] = []
    for (let at = data.indexOf(needle); at >= 0; at = data.indexOf(needle, at + 1)) offsets.push(at)
    return offsets
  }

  /** The functions that refer to a C string. */
  mentioning(text: string): Func[] {
    const offsets = new Set(this.offsetsOf(Buffer.from(`${text}\0`)))
    return this.placed.module.functions.filter((func) => {
      let found = false
      eachInstruction(func.code.body, ({ op, value }) => {
        found ||= op === Op.i32Const && offsets.has(value)
      })
      return found
    })
  }

  /** Puts what `wrapper` makes of a function in its place, for every caller. */
  wrap(func: Func, wrapper: (original: Func) => Func): void {
    const original = addFunction(this.placed.module, func.signature, [])
    const { code, locals } = wrapper(Object.assign(original, { code: func.code, locals: func.locals }))
    Object.assign(func, { code, locals })
  }
}

/** Makes `caller` call `replacement` wherever it called `callee`. */
export function redirect(caller: Func, callee: Func, replacement: Func): void {
  const calls = callsIn(caller).filter((each) => each.callee === callee)
  if (calls.length === 0) throw new Error("a call that is to be redirected is not in PGlite's PostGIS")
  for (const each of calls) each.callee = replacement
}
