/** Generates small programs that use every shape of control flow that the passes must handle. They always end. */
import {
  addFunction,
  addImport,
  block,
  branch,
  call,
  callIndirect,
  get,
  getGlobal,
  i32,
  load,
  op,
  set,
  setBody,
  store,
  takingWords,
  tee,
} from '../../builder/wasm/builders.ts'
import { Writer } from '../../builder/wasm/bytes.ts'
import { addLocal } from '../../builder/wasm/module.ts'
import { F32, F64, I32, I64, Op, VOID } from '../../builder/wasm/opcodes.ts'
import { Address } from '../../src/layout.ts'

export const DATA = { start: Address.arena, size: 5 * 4096 }
export const STACK_TOP = 1 << 20
const ADDRESS_MASK = 3 * 4096 - 1
/** Counts loop turns and recursive calls down. */
const BUDGET = DATA.start + DATA.size - 4

const TYPES = [I32, I32, I64, F32, F64]
const ADD = { [I32]: 0x6a, [I64]: 0x7c, [F32]: 0x92, [F64]: 0xa0 }
const SUBTRACT = { [I32]: 0x6b, [I64]: 0x7d, [F32]: 0x93, [F64]: 0xa1 }
const FROM_I32 = { [I32]: Op.nop, [I64]: 0xac, [F32]: 0xb2, [F64]: 0xb7 }
const TO_I32 = { [I32]: Op.nop, [I64]: 0xa7, [F32]: 0xfc00, [F64]: 0xfc02 }
const I32_GT_S = 0x4a

/** mulberry32: returns a function that gives whole numbers below its argument. */
export function seeded(seed) {
  let state = seed
  return (below) => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)
    return ((mixed ^ (mixed >>> 14)) >>> 0) % below
  }
}

export function emptyModule() {
  const stackPointer = { type: I32, mutable: true, initial: i32(STACK_TOP) }
  return {
    functions: [],
    globals: [stackPointer],
    memory: { module: 'env', name: 'memory' },
    table: { size: 10_000 },
    exportedTable: 'table',
    exportedFunctions: new Map(),
    exportedGlobals: new Map([['stackPointer', stackPointer]]),
    elements: [],
    data: [],
    customSections: new Map(),
  }
}

/** Slot 1 of the table is the entry point, `() => void`. Every function calls the import `effect` first. */
export function randomModule(seed) {
  const random = seeded(seed)
  const pick = (items) => items[random(items.length)]
  const module = emptyModule()
  const [stackPointer] = module.globals
  const effect = addImport(module, { module: 'env', name: 'effect' }, takingWords(1, I32))
  const longjmp = addImport(module, { module: 'env', name: 'longjmp' }, takingWords(0))
  const invoke = addImport(module, { module: 'env', name: 'invoke_vi' }, takingWords(2))

  const main = addFunction(module, takingWords(0), [])
  const invoked = [0, 1].map(() => addFunction(module, takingWords(1), []))
  const others = Array.from({ length: 2 + random(4) }, () =>
    addFunction(module, { params: Array.from({ length: random(4) }, () => pick(TYPES)), result: pick(TYPES) }, []),
  )
  const inTable = [main, ...invoked, ...others]
  const slotOf = (func) => i32(inTable.indexOf(func) + 1)
  module.elements = [{ offset: i32(1), functions: inTable }]

  const spend = () => [
    i32(BUDGET),
    i32(BUDGET),
    load(0),
    i32(1),
    op(Op.i32Sub),
    store(0),
    i32(BUDGET),
    load(0),
    i32(0),
    op(I32_GT_S),
  ]
  const constant = (type) => {
    if (type !== I64) return [i32(random(2000) - 1000), op(FROM_I32[type])]
    const writer = new Writer()
    writer.signed(random(2 ** 31))
    return [{ op: Op.i64Const, value: 0, bytes: writer.finish() }]
  }

  function generate(func) {
    setBody(func, [], [I32, I32, I64, F32, F64])
    const writable = [...func.locals.keys()]
    const local = (type) => pick(writable.filter((index) => func.locals[index] === type))
    const pointer = addLocal(func, I32)
    const condition = (depth, labels) => [...expression(I32, depth, labels), i32(1), op(Op.i32And)]
    const address = (depth, labels) => [
      ...expression(I32, depth, labels),
      i32(ADDRESS_MASK),
      op(Op.i32And),
      i32(DATA.start),
      op(Op.i32Add),
    ]
    const statements = (depth, labels) => Array.from({ length: random(4) }, () => statement(depth, labels)).flat()

    function nested(code, type, depth, labels) {
      const construct = { op: code, value: type ?? VOID, body: [] }
      const inner = code === Op.loop ? labels : [...labels, construct]
      const arm = () => [...statements(depth, inner), ...(type ? expression(type, depth, inner) : [])]
      construct.body = arm()
      if (code === Op.if && (type || random(2))) construct.otherwise = arm()
      if (code === Op.loop) construct.body.push(...spend(), i32(random(3)), op(Op.i32And), branch(Op.brIf, [construct]))
      return code === Op.if ? [...condition(depth, labels), construct] : [construct]
    }

    function expression(type, depth, labels) {
      if (depth === 0) return random(3) ? [get(local(type))] : constant(type)
      const inner = (of = type) => expression(of, depth - 1, labels)
      return pick([
        () => [...inner(), ...inner(), op(pick([ADD, SUBTRACT])[type])],
        () => [...inner(), ...inner(), op(SUBTRACT[type])],
        () => [...inner(I32), call(effect), op(FROM_I32[type])],
        () => [...inner(), tee(local(type))],
        () => [...inner(), ...inner(), ...condition(depth - 1, labels), op(Op.select)],
        () => [...address(depth - 1, labels), load(random(64)), op(FROM_I32[type])],
        () => nested(pick([Op.block, Op.if, Op.loop]), type, depth - 1, labels),
        () => {
          const carriers = labels.filter((label) => label.value === type)
          return carriers.length
            ? [...inner(), ...condition(depth - 1, labels), branch(Op.brIf, [pick(carriers)])]
            : inner()
        },
        () => {
          const callee = pick(others)
          const { params, result } = callee.signature
          const how = random(2) ? [call(callee)] : [slotOf(callee), callIndirect(callee.signature)]
          return [...params.flatMap((param) => inner(param)), ...how, op(TO_I32[result]), op(FROM_I32[type])]
        },
      ])()
    }

    /** As a C compiler lays one out. Some cases break, and some fall into the next. */
    function switchOver(depth, labels) {
      const cases = Array.from({ length: 4 }, () => block())
      cases[0].body = [...expression(I32, 1, labels), i32(3), op(Op.i32And), branch(Op.brTable, cases)]
      for (let index = 1; index < cases.length; index++) {
        const leave = random(3) ? [branch(Op.br, [cases.at(-1)])] : []
        cases[index].body = [cases[index - 1], ...statement(depth, [...labels, cases.at(-1)]), ...leave]
      }
      return [cases.at(-1)]
    }

    function statement(depth, labels) {
      const type = pick(TYPES)
      const below = Math.max(0, depth - 1)
      const value = (of = type) => expression(of, below, labels)
      const exits = labels.filter((label) => label.value === VOID)
      const sometimes = (body) => [
        ...value(I32),
        i32(7),
        op(Op.i32And),
        op(Op.i32Eqz),
        { op: Op.if, value: VOID, body },
      ]
      return pick([
        () => [...value(), set(local(type))],
        () => [...value(I32), call(effect), op(Op.drop)],
        () => [...address(below, labels), ...value(), store(pick([0, 3, 240, 3000]), type)],
        () => [i32(DATA.start + random(ADDRESS_MASK)), ...value(), store(0, type)],
        () => [
          ...address(below, labels),
          set(pointer),
          ...[0, 100, 248].flatMap((offset) => [get(pointer), ...value(), store(offset, type)]),
        ],
        () => [
          ...address(below, labels),
          ...value(I32),
          i32(pick([0, 9, 256, 5000])),
          { op: Op.memoryFill, value: 0, bytes: Uint8Array.of(0) },
        ],
        () => [
          ...address(below, labels),
          ...address(below, labels),
          i32(random(pick([70, 600]))),
          { op: Op.memoryCopy, value: 0, bytes: Uint8Array.of(0, 0) },
        ],
        () => (depth ? nested(pick([Op.block, Op.if, Op.loop]), undefined, below, labels) : []),
        () => (depth ? switchOver(below, labels) : []),
        () => (depth ? [block([block(nested(Op.block, undefined, below, labels)), ...statements(below, labels)])] : []),
        () =>
          exits.length
            ? sometimes([
                ...value(I32),
                i32(3),
                op(Op.i32And),
                branch(Op.brTable, [pick(exits), pick(exits), pick(exits)]),
              ])
            : [],
        () => sometimes([...(func.signature.result ? value(func.signature.result) : []), op(Op.return)]),
        () => [slotOf(pick(invoked)), ...value(I32), call(invoke), getGlobal(stackPointer), call(effect), op(Op.drop)],
        // Moves the stack pointer first, as the frames that a longjmp abandons have.
        () =>
          sometimes([
            getGlobal(stackPointer),
            i32(16),
            op(Op.i32Sub),
            { op: Op.globalSet, value: 0, global: stackPointer },
            call(longjmp),
          ]),
      ])()
    }

    const { result } = func.signature
    const giveUp = [
      ...spend(),
      op(Op.i32Eqz),
      { op: Op.if, value: VOID, body: [...(result ? constant(result) : []), op(Op.return)] },
    ]
    const labels = [func.code]
    func.code.body = [
      slotOf(func),
      call(effect),
      op(Op.drop),
      ...giveUp,
      ...statements(4, labels),
      ...statements(3, labels),
    ]
    func.code.body.push(
      ...func.locals.flatMap((type, index) => [get(index), op(TO_I32[type]), call(effect), op(Op.drop)]),
    )
    if (result) func.code.body.push(...expression(result, 3, labels))
  }

  for (const func of [...invoked, ...others]) generate(func)
  setBody(main, [
    i32(BUDGET),
    i32(60),
    store(0),
    ...[0, 1, 0].flatMap((index) => [slotOf(invoked[index]), i32(seed), call(invoke)]),
  ])
  return module
}
