import { block, op } from './builders.ts'
import { Reader } from './bytes.ts'
import type { Block, Func, Global, ImportName, Instruction, Module, Signature } from './module.ts'
import {
  accessesMemory,
  External,
  F32,
  F64,
  FIXED_EFFECTS,
  MAGIC_AND_VERSION,
  NEVER_FALLS_THROUGH,
  Op,
  PREFIX,
  Section,
  SIZE_OF,
  type ValueType,
  VOID,
} from './opcodes.ts'

/** Reads the part of WebAssembly that Emscripten writes for PGlite, and refuses the rest. Dead code is dropped. */
export function decode(bytes: Uint8Array): Module {
  return new Decoder().module(new Reader(bytes))
}

class Decoder {
  #signatures: Signature[] = []
  readonly #labels: Block[] = []
  readonly #module: Module = {
    functions: [],
    globals: [],
    memory: { module: 'env', name: 'memory' },
    exportedFunctions: new Map(),
    exportedGlobals: new Map(),
    elements: [],
    data: [],
    customSections: new Map(),
  }

  module(input: Reader): Module {
    input.take(MAGIC_AND_VERSION.length)
    while (!input.done) this.#section(input.byte(), new Reader(input.sized()))
    return this.#module
  }

  #section(id: number, input: Reader): unknown {
    const module = this.#module
    switch (id) {
      case Section.custom:
        return module.customSections.set(input.name(), input.take())
      case Section.type:
        this.#signatures = input.vector(() => readSignature(input))
        return
      case Section.import:
        return input.vector(() => this.#import(input))
      case Section.function:
        return input.vector(() => this.#declareFunction(input))
      case Section.table:
        return input.vector(() => this.#declareTable(input))
      case Section.global:
        return input.vector(() => module.globals.push({ ...readGlobalType(input), initial: this.#constant(input) }))
      case Section.export:
        return input.vector(() => this.#export(input))
      case Section.start:
        module.start = module.functions[input.unsigned()]
        return
      case Section.element:
        module.elements = input.vector(() => ({
          offset: this.#segmentOffset(input),
          functions: input.vector(() => module.functions[input.unsigned()]),
        }))
        return
      case Section.code: {
        const bodies = input.vector(() => new Reader(input.sized()))
        return module.functions.filter((func) => !func.imported).map((func, index) => this.#body(func, bodies[index]))
      }
      case Section.data:
        module.data = input.vector(() => ({ offset: this.#segmentOffset(input), bytes: input.sized() }))
        return
      case Section.dataCount:
        return
      default:
        throw new Error(`unsupported section ${id}`)
    }
  }

  #import(input: Reader): void {
    const imported = { module: input.name(), name: input.name() }
    const kind = input.byte()
    if (kind === External.function) this.#declareFunction(input, imported)
    else if (kind === External.table) this.#declareTable(input, imported)
    else if (kind === External.global) this.#module.globals.push({ ...readGlobalType(input), imported })
    else {
      readMinimum(input)
      this.#module.memory = imported
    }
  }

  #export(input: Reader): void {
    const module = this.#module
    const [name, kind, index] = [input.name(), input.byte(), input.unsigned()]
    if (kind === External.function) module.exportedFunctions.set(name, module.functions[index])
    else if (kind === External.global) module.exportedGlobals.set(name, module.globals[index])
    else if (kind === External.table) module.exportedTable = name
  }

  #declareFunction(input: Reader, imported?: ImportName): void {
    const signature = this.#signatures[input.unsigned()]
    this.#module.functions.push({
      signature,
      locals: [...signature.params],
      code: block([], signature.result),
      imported,
    })
  }

  #declareTable(input: Reader, imported?: ImportName): void {
    input.byte()
    this.#module.table = { size: readMinimum(input), imported }
  }

  #segmentOffset(input: Reader): Instruction {
    if (input.unsigned() !== 0) throw new Error('only active segments are supported')
    return this.#constant(input)
  }

  #constant(input: Reader): Instruction {
    return this.#fill(block(), input).body[0]
  }

  #body(func: Func, input: Reader): void {
    input.vector(() => func.locals.push(...Array(input.unsigned()).fill(input.byte())))
    this.#fill(func.code, input)
  }

  /** Reads a block's instructions up to its end. */
  #fill(target: Block, input: Reader): Block {
    this.#labels.push(target)
    let sequence = target.body
    let reachable = true
    for (let code = input.byte(); code !== Op.end; code = input.byte()) {
      if (code === Op.else) {
        sequence = target.otherwise = []
        reachable = true
        continue
      }
      const instruction = this.#instruction(code === PREFIX ? (PREFIX << 8) | input.unsigned() : code, input)
      if (reachable) sequence.push(instruction)
      if (NEVER_FALLS_THROUGH.has(code)) reachable = false
    }
    this.#labels.pop()
    return target
  }

  #instruction(code: number, input: Reader): Instruction {
    switch (code) {
      case Op.block:
      case Op.loop:
      case Op.if: {
        const type = input.byte()
        if (type !== VOID && !(type in SIZE_OF)) throw new Error('blocks with several values are not supported')
        return this.#fill({ op: code, value: type, body: [] }, input)
      }
      case Op.br:
      case Op.brIf:
        return { op: code, value: 0, targets: [this.#label(input)] }
      case Op.brTable:
        return { op: code, value: 0, targets: [...input.vector(() => this.#label(input)), this.#label(input)] }
      case Op.call:
        return { op: code, value: 0, callee: this.#module.functions[input.unsigned()] }
      case Op.callIndirect:
        return { op: code, signature: this.#signatures[input.unsigned()], value: input.unsigned() }
      case Op.globalGet:
      case Op.globalSet:
        return { op: code, value: 0, global: this.#module.globals[input.unsigned()] }
      case Op.localGet:
      case Op.localSet:
      case Op.localTee:
        return op(code, input.unsigned())
      case Op.i32Const:
        return op(code, input.signed())
      case Op.i64Const:
        return { op: code, value: 0, bytes: input.wideInteger() }
      case Op.f32Const:
      case Op.f64Const:
        return { op: code, value: 0, bytes: input.take(SIZE_OF[code === Op.f32Const ? F32 : F64]) }
      case Op.memorySize:
      case Op.memoryGrow:
      case Op.memoryFill:
      case Op.memoryCopy:
        // The immediates are memory indices.
        return { op: code, value: 0, bytes: input.take(code === Op.memoryCopy ? 2 : 1) }
    }
    if (!FIXED_EFFECTS.has(code)) throw new Error(`unsupported opcode 0x${code.toString(16)}`)
    if (!accessesMemory(code)) return op(code)
    input.unsigned() // The alignment is only a hint.
    return op(code, input.unsigned())
  }

  #label(input: Reader): Block {
    return this.#labels[this.#labels.length - 1 - input.unsigned()]
  }
}

function readSignature(input: Reader): Signature {
  input.byte()
  const params = input.vector(() => input.byte() as ValueType)
  const results = input.vector(() => input.byte() as ValueType)
  if (results.length > 1) throw new Error('functions with several results are not supported')
  return { params, result: results[0] }
}

function readGlobalType(input: Reader): Global {
  return { type: input.byte() as ValueType, mutable: input.byte() === 1 }
}

function readMinimum(input: Reader): number {
  const hasMaximum = input.byte() === 1
  const minimum = input.unsigned()
  if (hasMaximum) input.unsigned()
  return minimum
}
