/** A 32-bit build refuses 2 GB and more for `work_mem` and its like. This accepts them, and uses no more than before. */
import { Address } from '../../src/layout.ts'
import { addFunction, get, i32, op, storeWord, takingWords } from '../wasm/builders.ts'
import { Op } from '../wasm/opcodes.ts'
import { type Binary, only, POINTER_SIZE } from './binary.ts'
import type { Strings } from './strings.ts'

const INT_MAX = 2 ** 31 - 1
const MAX_KILOBYTES = Math.floor(INT_MAX / 1024)
/** The fields of a setting that holds an integer, from its `max`. An index's option has the same `default` and `min`. */
const Field = { variable: -12, default: -8, min: -4, assignHook: 8 } as const
const PENDING_LIST_OPTION = { default: -1, min: 64 }

export function liftMemorySettings(binary: Binary, strings: Strings): void {
  const { data, module, table } = binary
  const field = (max: number, name: keyof typeof Field): number => data.readInt32LE(max + Field[name])
  const limits: number[] = []
  for (let at = Address.statics; at + Field.assignHook + POINTER_SIZE <= data.length; at += POINTER_SIZE)
    if (data.readInt32LE(at) === MAX_KILOBYTES) limits.push(at)

  // The two that have a hook already, `max_stack_depth` and `max_wal_size`, are never set so high.
  const settings = limits.filter((max) => {
    const variable = field(max, 'variable')
    return variable >= Address.statics && binary.using(variable).length > 0 && field(max, 'assignHook') === 0
  })
  for (const name of ['work_mem', 'maintenance_work_mem']) {
    only(
      `setting ${name}`,
      settings.filter((max) => field(max, 'variable') === binary.variable(name)),
    )
  }
  // SHOW reads a new variable. The old one, which is multiplied by 1024 wherever it is used, stays within the old limit.
  for (const max of settings) {
    // The comparison is unsigned, and some take -1.
    const isWithin = [get(0), i32(1), op(Op.i32Add), i32(MAX_KILOBYTES), op(Op.i32LeU)]
    const capped = [get(0), i32(MAX_KILOBYTES), ...isWithin, op(Op.select)]
    const assign = addFunction(module, takingWords(2), storeWord(field(max, 'variable'), capped))
    data.writeInt32LE(table.slotOf(assign), max + Field.assignHook)
    data.writeInt32LE(strings.add('\0'.repeat(POINTER_SIZE - 1)), max + Field.variable)
    data.writeInt32LE(INT_MAX, max)
  }

  // If this one overflows, a GIN index's pending list is only merged sooner.
  const option = limits.filter(
    (max) => field(max, 'default') === PENDING_LIST_OPTION.default && field(max, 'min') === PENDING_LIST_OPTION.min,
  )
  data.writeInt32LE(INT_MAX, only('option gin_pending_list_limit', option))
}
