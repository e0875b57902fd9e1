/** `malloc` never gives addresses back. This lets the engine, which does, serve the larger blocks instead. */
import { Libc } from '../../src/library-abi.ts'
import { callsIn } from '../passes/call-graph.ts'
import { call, get, i32, load, op, tee, when } from '../wasm/builders.ts'
import { addLocal, type Func, type Instruction } from '../wasm/module.ts'
import { I32, Op } from '../wasm/opcodes.ts'
import { type Binary, calleesOf, only } from './binary.ts'
import { engineFunction, passOn, wrap } from './hooks.ts'

/** The first block of most of PostgreSQL's memory contexts. */
const MIN_BLOCK_SIZE = 8 * 1024

const headOf = (pointer: Instruction): Instruction[] => [pointer, i32(Libc.Chunk.head), op(Op.i32Add), load(0)]
const ifBlock = (pointer: Instruction, body: Instruction[]): Instruction[] => [
  pointer,
  when([...headOf(pointer), i32(Libc.Chunk.extraFlag), op(Op.i32And), when(body)]),
]

export function divertLargeBlocks(binary: Binary): void {
  const [malloc, free, realloc] = ['malloc', 'free', 'realloc'].map((name) => binary.exported(name))
  const memalign = only(
    'internal_memalign',
    calleesOf(binary.exported('emscripten_builtin_memalign')).filter((func) => func !== malloc),
  )
  const allocateBlock = engineFunction(binary, 'allocateBlock', 1, I32)
  const [size, result] = [get(0), 1]
  const heapMalloc = wrap(
    binary,
    malloc,
    (original) => [
      ...[size, i32(MIN_BLOCK_SIZE), op(Op.i32GeU)],
      when([size, call(allocateBlock), tee(result), when([get(result), op(Op.return)])]),
      ...passOn(original),
    ],
    [I32],
  )
  // It splits what it gets, as only a chunk of the heap can be split.
  for (const instruction of callsIn(memalign)) if (instruction.callee === malloc) instruction.callee = heapMalloc

  free.code.body.unshift(...ifBlock(get(0), [...passOn(engineFunction(binary, 'freeBlock', 1)), op(Op.return)]))
  realloc.code.body.unshift(...ifBlock(get(0), resizeBlock(realloc, malloc, free, binary)))
}

function resizeBlock(realloc: Func, malloc: Func, free: Func, binary: Binary): Instruction[] {
  const [block, size] = [get(0), get(1)]
  const moved = addLocal(realloc, I32)
  return [
    ...[block, size, call(engineFunction(binary, 'blockSuits', 2, I32)), when([block, op(Op.return)])],
    ...[size, call(malloc), tee(moved)],
    when([get(moved), block, size, call(engineFunction(binary, 'copyBlock', 3)), block, call(free)]),
    ...[get(moved), op(Op.return)],
  ]
}
