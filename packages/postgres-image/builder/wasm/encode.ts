import { Writer } from './bytes.ts'
import {
  type Block,
  type Func,
  type Global,
  type ImportName,
  type Instruction,
  type Module,
  type Signature,
  signatureKey,
} from './module.ts'
import { accessesMemory, External, FUNCREF, FUNCTION_TYPE, MAGIC_AND_VERSION, Op, PREFIX, Section } from './opcodes.ts'

const BYTE = 0xff
const NO_MAXIMUM = 0
const ACTIVE_SEGMENT = 0
const UNALIGNED = 0

type Entry = (output: Writer) => void

/** Writes a module in the binary format, without its custom sections. */
export function encode(module: Module): Uint8Array<ArrayBuffer> {
  return new Encoder(module).module()
}

function importsFirst<T extends Func | Global>(items: T[]): Map<T, number> {
  const ordered = [...items.filter((item) => item.imported), ...items.filter((item) => !item.imported)]
  return new Map(ordered.map((item, index) => [item, index]))
}

function indexIn<T>(indices: Map<T, number>, item: T): number {
  const index = indices.get(item)
  if (index === undefined) throw new Error('reference to something outside the module or the enclosing blocks')
  return index
}

class Encoder {
  readonly #module: Module
  readonly #functions: Map<Func, number>
  readonly #globals: Map<Global, number>
  readonly #signatures = new Map<string, { index: number; signature: Signature }>()
  /** The nesting level of each open block. */
  readonly #levels = new Map<Instruction, number>()

  constructor(module: Module) {
    this.#module = module
    this.#functions = importsFirst(module.functions)
    this.#globals = importsFirst(module.globals)
  }

  module(): Uint8Array<ArrayBuffer> {
    const { functions, globals, table, start, elements, data } = this.#module
    const defined = functions.filter((func) => !func.imported)
    const sections = [
      section(Section.import, this.#imports(), (output, entry) => entry(output)),
      section(Section.function, defined, (output, func) => output.unsigned(this.#signatureIndex(func.signature))),
      section(Section.table, table && !table.imported ? [table.size] : [], writeTableType),
      section(
        Section.global,
        globals.filter((global) => !global.imported),
        (output, global) => {
          writeGlobalType(output, global)
          this.#constant(output, global.initial as Instruction)
        },
      ),
      section(Section.export, this.#exports(), (output, [name, kind, index]) => {
        output.name(name)
        output.byte(kind)
        output.unsigned(index)
      }),
      start ? framed(Section.start, (output) => output.unsigned(indexIn(this.#functions, start))) : [],
      section(Section.element, elements, (output, segment) => {
        output.byte(ACTIVE_SEGMENT)
        this.#constant(output, segment.offset)
        output.vector(segment.functions, (func) => output.unsigned(indexIn(this.#functions, func)))
      }),
      section(Section.code, defined, (output, func) => output.sized(this.#body(func))),
      section(Section.data, data, (output, segment) => {
        output.byte(ACTIVE_SEGMENT)
        this.#constant(output, segment.offset)
        output.sized(segment.bytes)
      }),
    ]
    // Types come first in the file, but are known only once all else is written.
    const types = section(Section.type, [...this.#signatures.values()], (output, { signature }) => {
      output.byte(FUNCTION_TYPE)
      output.sized(Uint8Array.from(signature.params))
      output.sized(Uint8Array.from(signature.result ? [signature.result] : []))
    })
    const output = new Writer()
    for (const part of [MAGIC_AND_VERSION, types, ...sections]) output.raw(part)
    return output.finish()
  }

  #imports(): Entry[] {
    const { functions, globals, table, memory } = this.#module
    const entries: Entry[] = []
    const add = (imported: ImportName | undefined, kind: number, describe: Entry): void => {
      if (!imported) return
      entries.push((output) => {
        output.name(imported.module)
        output.name(imported.name)
        output.byte(kind)
        describe(output)
      })
    }
    add(memory, External.memory, (output) => output.raw([NO_MAXIMUM, 0]))
    add(table?.imported, External.table, (output) => writeTableType(output, 0))
    for (const global of globals) add(global.imported, External.global, (output) => writeGlobalType(output, global))
    for (const { imported, signature } of functions) {
      add(imported, External.function, (output) => output.unsigned(this.#signatureIndex(signature)))
    }
    return entries
  }

  #exports(): Array<[name: string, kind: number, index: number]> {
    const { exportedFunctions, exportedGlobals, exportedTable } = this.#module
    const entries: Array<[string, number, number]> = exportedTable ? [[exportedTable, External.table, 0]] : []
    for (const [name, func] of exportedFunctions)
      entries.push([name, External.function, indexIn(this.#functions, func)])
    for (const [name, global] of exportedGlobals) entries.push([name, External.global, indexIn(this.#globals, global)])
    return entries
  }

  #signatureIndex(signature: Signature): number {
    const key = signatureKey(signature)
    const known = this.#signatures.get(key) ?? { index: this.#signatures.size, signature }
    this.#signatures.set(key, known)
    return known.index
  }

  #constant(output: Writer, instruction: Instruction): void {
    this.#instruction(output, instruction)
    output.byte(Op.end)
  }

  #body(func: Func): Uint8Array {
    const output = new Writer()
    const runs: Array<{ count: number; type: number }> = []
    for (const type of func.locals.slice(func.signature.params.length)) {
      const last = runs.at(-1)
      if (last?.type === type) last.count++
      else runs.push({ count: 1, type })
    }
    output.vector(runs, ({ count, type }) => {
      output.unsigned(count)
      output.byte(type)
    })
    this.#blockContent(output, func.code)
    return output.finish()
  }

  #blockContent(output: Writer, block: Block): void {
    this.#levels.set(block, this.#levels.size)
    for (const instruction of block.body) this.#instruction(output, instruction)
    if (block.otherwise) {
      output.byte(Op.else)
      for (const instruction of block.otherwise) this.#instruction(output, instruction)
    }
    output.byte(Op.end)
    this.#levels.delete(block)
  }

  #instruction(output: Writer, instruction: Instruction): void {
    const { op, value, targets, callee, signature, global, bytes } = instruction
    if (op > BYTE) output.byte(PREFIX)
    output.byte(op & BYTE)
    if (instruction.body) {
      output.byte(value)
      this.#blockContent(output, instruction as Block)
    } else if (targets) {
      if (op === Op.brTable) output.unsigned(targets.length - 1)
      for (const target of targets) output.unsigned(this.#levels.size - 1 - indexIn(this.#levels, target))
    } else if (callee) output.unsigned(indexIn(this.#functions, callee))
    else if (global) output.unsigned(indexIn(this.#globals, global))
    else if (bytes) output.raw(bytes)
    else if (op === Op.i32Const) output.signed(value)
    else if (op >= Op.localGet && op <= Op.localTee) output.unsigned(value)
    else if (signature || accessesMemory(op)) {
      output.unsigned(signature ? this.#signatureIndex(signature) : UNALIGNED)
      output.unsigned(value)
    }
  }
}

function section<T>(id: number, items: T[], write: (output: Writer, item: T) => void): ArrayLike<number> {
  if (items.length === 0) return []
  return framed(id, (output) => output.vector(items, (item) => write(output, item)))
}

function framed(id: number, write: Entry): Uint8Array {
  const content = new Writer()
  write(content)
  const output = new Writer()
  output.byte(id)
  output.sized(content.finish())
  return output.finish()
}

function writeTableType(output: Writer, size: number): void {
  output.raw([FUNCREF, NO_MAXIMUM])
  output.unsigned(size)
}

function writeGlobalType(output: Writer, { type, mutable }: Global): void {
  output.raw([type, Number(mutable)])
}
