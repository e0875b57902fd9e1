export const I32 = 0x7f
export const I64 = 0x7e
export const F32 = 0x7d
export const F64 = 0x7c
export type ValueType = typeof I32 | typeof I64 | typeof F32 | typeof F64

/** The block type of a block that yields nothing. */
export const VOID = 0x40
export const FUNCTION_TYPE = 0x60
export const FUNCREF = 0x70
/** Opcodes behind this byte are written here as `PREFIX << 8 | second byte`. */
export const PREFIX = 0xfc
export const MAGIC_AND_VERSION = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0]

export const Section = {
  custom: 0,
  type: 1,
  import: 2,
  function: 3,
  table: 4,
  global: 6,
  export: 7,
  start: 8,
  element: 9,
  code: 10,
  data: 11,
  dataCount: 12,
} as const

export const External = { function: 0, table: 1, memory: 2, global: 3 } as const

export const Op = {
  unreachable: 0x00,
  nop: 0x01,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  drop: 0x1a,
  select: 0x1b,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  globalGet: 0x23,
  globalSet: 0x24,
  i32Load: 0x28,
  i64Load: 0x29,
  f32Load: 0x2a,
  f64Load: 0x2b,
  i32Load8U: 0x2d,
  i64Load32U: 0x35,
  i32Store: 0x36,
  i64Store: 0x37,
  f32Store: 0x38,
  f64Store: 0x39,
  i32Store8: 0x3a,
  i64Store32: 0x3e,
  memorySize: 0x3f,
  memoryGrow: 0x40,
  i32Const: 0x41,
  i64Const: 0x42,
  f32Const: 0x43,
  f64Const: 0x44,
  i32Eqz: 0x45,
  i32Eq: 0x46,
  i32Ne: 0x47,
  i32LtU: 0x49,
  i32GtU: 0x4b,
  i32LeU: 0x4d,
  i32GeU: 0x4f,
  i32Add: 0x6a,
  i32Sub: 0x6b,
  i32And: 0x71,
  i32Or: 0x72,
  i32ShrU: 0x76,
  memoryCopy: 0xfc0a,
  memoryFill: 0xfc0b,
} as const

export const LOAD_OF = { [I32]: Op.i32Load, [I64]: Op.i64Load, [F32]: Op.f32Load, [F64]: Op.f64Load } as const
export const STORE_OF = { [I32]: Op.i32Store, [I64]: Op.i64Store, [F32]: Op.f32Store, [F64]: Op.f64Store } as const
export const CONST_OF = { [I32]: Op.i32Const, [I64]: Op.i64Const, [F32]: Op.f32Const, [F64]: Op.f64Const } as const
export const SIZE_OF = { [I32]: 4, [I64]: 8, [F32]: 4, [F64]: 8 } as const

export const NEVER_FALLS_THROUGH: ReadonlySet<number> = new Set([Op.unreachable, Op.br, Op.brTable, Op.return])

export function isStore(op: number): boolean {
  return op >= Op.i32Store && op <= Op.i64Store32
}

export function accessesMemory(op: number): boolean {
  return op >= Op.i32Load && op <= Op.i64Store32
}

/** How many values an instruction takes from the operand stack, and what it leaves there. */
export interface StackEffect {
  pops: number
  push?: ValueType
}

/** Runs of opcodes with one effect: first, last, operands, result. */
const EFFECT_RUNS: Array<[number, number, number, ValueType?]> = [
  [0x00, 0x01, 0], // unreachable, nop
  [0x0c, 0x0c, 0], // br
  [0x0d, 0x0e, 1], // br_if, br_table
  [0x0f, 0x0f, 0], // return
  [0x1a, 0x1a, 1], // drop
  [0x1b, 0x1b, 2], // select, whose first operand stands for its result
  [0x21, 0x21, 1], // local.set
  [0x24, 0x24, 1], // global.set
  [0x28, 0x28, 1, I32], // loads
  [0x29, 0x29, 1, I64],
  [0x2a, 0x2a, 1, F32],
  [0x2b, 0x2b, 1, F64],
  [0x2c, 0x2f, 1, I32],
  [0x30, 0x35, 1, I64],
  [0x36, 0x3e, 2], // stores
  [0x3f, 0x3f, 0, I32], // memory.size
  [0x40, 0x40, 1, I32], // memory.grow
  [0x41, 0x41, 0, I32], // constants
  [0x42, 0x42, 0, I64],
  [0x43, 0x43, 0, F32],
  [0x44, 0x44, 0, F64],
  [0x45, 0x45, 1, I32], // comparisons
  [0x46, 0x4f, 2, I32],
  [0x50, 0x50, 1, I32],
  [0x51, 0x66, 2, I32],
  [0x67, 0x69, 1, I32], // arithmetic
  [0x6a, 0x78, 2, I32],
  [0x79, 0x7b, 1, I64],
  [0x7c, 0x8a, 2, I64],
  [0x8b, 0x91, 1, F32],
  [0x92, 0x98, 2, F32],
  [0x99, 0x9f, 1, F64],
  [0xa0, 0xa6, 2, F64],
  [0xa7, 0xab, 1, I32], // conversions
  [0xac, 0xb1, 1, I64],
  [0xb2, 0xb6, 1, F32],
  [0xb7, 0xbb, 1, F64],
  [0xbc, 0xbc, 1, I32], // reinterpretations
  [0xbd, 0xbd, 1, I64],
  [0xbe, 0xbe, 1, F32],
  [0xbf, 0xbf, 1, F64],
  [0xc0, 0xc1, 1, I32], // sign extensions
  [0xc2, 0xc4, 1, I64],
  [0xfc00, 0xfc03, 1, I32], // saturating truncations
  [0xfc04, 0xfc07, 1, I64],
  [0xfc0a, 0xfc0b, 3], // memory.copy, memory.fill
]

/** The effect of each instruction whose effect does not depend on its immediates. */
export const FIXED_EFFECTS: ReadonlyMap<number, StackEffect> = new Map(
  EFFECT_RUNS.flatMap(([first, last, pops, push]) =>
    Array.from({ length: last - first + 1 }, (_, index) => [first + index, { pops, push }] as const),
  ),
)
