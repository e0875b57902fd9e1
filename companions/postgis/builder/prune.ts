/**
 * Drops code that SQL cannot reach. PGlite links all of GDAL, GEOS and libc++ into the library, and exports it all.
 *
 * Functions are reached through data too, such as virtual tables. The data is cut at each exported variable, and a
 * pointer to any part of a piece reaches all that the piece points at.
 */
import {
  accessesMemory,
  addFunction,
  eachInstruction,
  type Func,
  foldGlobals,
  type Instruction,
  Op,
  op,
  STACK_POINTER,
  takingWords,
} from '@mayfly/postgres-image/builder'
import { type Library, WORD } from './library.ts'

/** Keeps the exports given, and leaves a trap in the table slots of what is dropped. */
export function prune(library: Library, exports: Map<string, Func>): void {
  const { module } = library.placed
  const reached = new Reach(library).from(exports.values())
  const trap = addFunction(module, takingWords(0), [op(Op.unreachable)])
  const [{ functions: slots }] = module.elements
  for (const [index, func] of slots.entries()) if (!reached.has(func)) slots[index] = trap
  module.functions = [...reached, trap]
  module.exportedFunctions = exports
}

class Reach {
  readonly #library: Library
  readonly #functions = new Set<Func>()
  /** Where each piece of data starts. */
  readonly #starts: number[]
  /** The pointers in each piece that has not been reached. */
  readonly #unreached = new Map<number, number[]>()

  constructor(library: Library) {
    const { module, data } = library.placed
    this.#library = library
    const offsets = [...module.exportedGlobals.values()].map(({ initial }) => initial?.value ?? 0)
    this.#starts = [...new Set([0, ...offsets])].sort((a, b) => a - b)
    // The pointers are the words that relocation changed.
    const [before, after] = [module.data[0].bytes, data].map((bytes) => Buffer.from(bytes))
    for (let at = 0; at + WORD <= before.length; at += WORD) {
      if (before.readInt32LE(at) === after.readInt32LE(at)) continue
      const pointers = this.#unreached.get(this.#pieceAt(at)) ?? []
      this.#unreached.set(this.#pieceAt(at), pointers)
      pointers.push(after.readInt32LE(at))
    }
  }

  from(roots: Iterable<Func>): Set<Func> {
    const constants = new Map(
      [...this.#library.placed.globals].filter(([{ imported }]) => imported?.name !== STACK_POINTER),
    )
    for (const func of roots) this.#functions.add(func)
    for (const func of this.#functions) {
      const written = new Set<Instruction>()
      eachInstruction(func.code.body, (each) => each.op === Op.i32Const && written.add(each))
      foldGlobals(func, constants)
      eachInstruction(func.code.body, (each) => {
        if (each.callee) this.#functions.add(each.callee)
        if (this.#library.pointers.has(each)) this.#follow(each.value)
        else if (each.op === Op.i32Const && !written.has(each)) this.#followFolded(each.value, func)
      })
    }
    return this.#functions
  }

  /** A bare base means a sum that could not be worked out, so any number in the function may be added to it. */
  #followFolded(pointer: number, func: Func): void {
    const { address, firstSlot } = this.#library.placed
    this.#follow(pointer)
    if (pointer !== address && pointer !== firstSlot) return
    eachInstruction(func.code.body, ({ op: code, value }) => {
      if (code === Op.i32Const || (pointer === address && accessesMemory(code))) this.#follow(pointer + value)
    })
  }

  #follow(first: number): void {
    const { address, table, data } = this.#library.placed
    const pointers = [first]
    for (const pointer of pointers) {
      if (pointer < address) {
        if (table.at(pointer)) this.#functions.add(table.at(pointer))
      } else if (pointer < address + data.length) {
        const piece = this.#pieceAt(pointer - address)
        pointers.push(...(this.#unreached.get(piece) ?? []))
        this.#unreached.delete(piece)
      }
    }
  }

  #pieceAt(offset: number): number {
    let [low, high] = [0, this.#starts.length]
    while (high - low > 1) {
      const middle = (low + high) >> 1
      if (this.#starts[middle] <= offset) low = middle
      else high = middle
    }
    return low
  }
}
