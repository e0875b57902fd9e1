import { i32 } from './builders.ts'
import type { Func, Module } from './module.ts'

/** A module's part of the function table that all modules share. It grows as functions are given slots. */
export class FunctionTable {
  readonly #base: number
  readonly #functions: Func[] = []
  readonly #slots = new Map<Func, number>()

  /** Takes over the module's element segment, which is to start at slot `base`. */
  constructor(module: Module, base: number) {
    if (module.elements.length > 1) throw new Error('expected at most one element segment')
    this.#base = base
    this.append(module.elements[0]?.functions ?? [])
    module.elements = [{ offset: i32(base), functions: this.#functions }]
  }

  /** The first slot past this module's. */
  get end(): number {
    return this.#base + this.#functions.length
  }

  at(slot: number): Func {
    return this.#functions[slot - this.#base]
  }

  /** Gives the functions consecutive slots, and returns the first. */
  append(functions: Func[]): number {
    const first = this.end
    for (const func of functions) {
      if (!this.#slots.has(func)) this.#slots.set(func, this.end)
      this.#functions.push(func)
    }
    return first
  }

  slotOf(func: Func): number {
    return this.#slots.get(func) ?? this.append([func])
  }
}
