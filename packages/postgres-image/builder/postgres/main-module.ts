import { Address, PAGE_SIZE, pageCount } from '../../src/layout.ts'
import type { GuestFunction, Manifest } from '../../src/manifest.ts'
import { dropUnreachable } from '../passes/call-graph.ts'
import { rewrite } from '../passes/rewrite.ts'
import { decode } from '../wasm/decode.ts'
import { encode } from '../wasm/encode.ts'
import { eachSequence, type Func, type Global } from '../wasm/module.ts'
import { Op } from '../wasm/opcodes.ts'
import { findAnchors } from './anchors.ts'
import { Binary, only } from './binary.ts'
import { isBlockingImport, listExtensionsInError, patchMainModule } from './patches.ts'

export const STACK_POINTER = '__stack_pointer'

/** PGlite's main binary, patched and resumable, while libraries are linked against it. */
export class MainModule {
  readonly statics: Buffer
  readonly layout: Pick<Manifest, 'functions' | 'variables' | 'stackTop'>
  /** Its own, and then those of the libraries. */
  readonly resumers: Uint8Array[] = []
  readonly #binary: Binary
  readonly #stackPointer: Global
  readonly #suspending: Set<Func>

  constructor(bytes: Uint8Array, extensions: string[]) {
    const binary = new Binary(decode(bytes))
    const { module, table } = binary
    const anchors = findAnchors(binary)
    const stackTop = binary.variable(STACK_POINTER)
    if (stackTop > Address.unwindArea) throw new Error("PGlite's C stack reaches into the engine's own memory")
    this.#binary = binary
    this.#stackPointer = module.exportedGlobals.get(STACK_POINTER) as Global

    // Our own strings take the far end of the C stack, just past the static data.
    const staticsEnd = presetStackBounds(anchors.entries.constructors, stackTop)
    const strings = listExtensionsInError(binary, anchors, extensions, staticsEnd)
    const memory = Buffer.alloc(pageCount(staticsEnd + strings.length) * PAGE_SIZE)
    memory.set(binary.data)
    memory.set(strings, staticsEnd)
    this.statics = memory.subarray(Address.statics)

    patchMainModule(binary, anchors)
    this.#suspending = rewrite(module, {
      table,
      stackPointer: this.#stackPointer,
      blocks: isBlockingImport,
      resumers: this.resumers,
    })

    // Whatever a library may import gets its slot now, as libraries take the slots that follow.
    for (const func of module.exportedFunctions.values()) table.slotOf(func)
    const slots = Object.entries(anchors.entries).map(([name, func]) => [name, table.slotOf(func)])
    this.layout = {
      functions: Object.fromEntries(slots) as Record<GuestFunction, number>,
      variables: anchors.variables,
      stackTop,
    }
  }

  /** The first table slot that a library may take. */
  get tableEnd(): number {
    return this.#binary.table.end
  }

  findFunction(name: string): { slot: number; suspends: boolean } | undefined {
    const func = this.#binary.module.exportedFunctions.get(name)
    return func && { slot: this.#binary.table.slotOf(func), suspends: this.#suspending.has(func) }
  }

  findVariable(name: string): number | undefined {
    return this.#binary.module.exportedGlobals.get(name)?.initial?.value
  }

  /** The finished code. Its data comes from a process's memory, and its functions are reached through the table. */
  encode(tableSize: number): Uint8Array {
    const module = {
      ...this.#binary.module,
      table: { size: tableSize },
      exportedFunctions: new Map(),
      exportedGlobals: new Map([[STACK_POINTER, this.#stackPointer]]),
      start: undefined,
      data: [],
    }
    dropUnreachable(module)
    return encode(module)
  }
}

/**
 * The constructors keep the C stack's two ends in globals, which no snapshot of memory holds. Makes those their initial
 * values, and returns the low end, where the static data stops.
 */
function presetStackBounds(constructors: Func, stackTop: number): number {
  const bounds: number[] = []
  eachSequence(constructors.code.body, (sequence) => {
    for (const [at, { op, global }] of sequence.entries()) {
      if (op !== Op.globalSet || !global || sequence[at - 1].op !== Op.i32Const) continue
      global.initial = sequence[at - 1]
      bounds.push(global.initial.value)
    }
  })
  return only(
    'low end of the C stack',
    bounds.filter((bound) => bound !== stackTop),
  )
}
