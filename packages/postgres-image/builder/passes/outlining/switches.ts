import { block, branch, callIndirect, get, i32, op, set } from '../../wasm/builders.ts'
import type { FunctionTable } from '../../wasm/function-table.ts'
import { addLocal, eachInstruction, eachSequence, type Func, type Instruction, type Module } from '../../wasm/module.ts'
import { I32, Op } from '../../wasm/opcodes.ts'
import { Liveness } from '../liveness.ts'
import { Extraction, fallsThrough, type Region, valueTypeOf } from './extract.ts'

/**
 * Makes a function of each case of the largest `switch`, and calls it through the table. A case is the code that
 * follows a block which only the switch can leave. Returns the new functions; none if there are too few cases.
 */
export function extractSwitch(module: Module, table: FunctionTable, func: Func, minCases: number): Func[] {
  const branchesTo = new Map<Instruction, Set<Instruction>>()
  const owners = new Map<Instruction[], Instruction>([[func.code.body, func.code]])
  eachInstruction(func.code.body, (instruction) => {
    if (instruction.body) owners.set(instruction.body, instruction)
    for (const label of instruction.targets ?? [])
      branchesTo.set(label, (branchesTo.get(label) ?? new Set()).add(instruction))
  })

  // Innermost first, which is the order in which they must be removed.
  const casesOf = new Map<Instruction, Array<{ label: Instruction; sequence: Instruction[] }>>()
  eachSequence(func.code.body, (sequence) => {
    const [label] = sequence
    const [jump, another] = branchesTo.get(label) ?? []
    if (jump?.op !== Op.brTable || another || jump.targets?.at(-1) === label) return
    if (label.op !== Op.block || valueTypeOf(label) || fallsThrough(label.body as Instruction[])) return
    const owner = owners.get(sequence)
    if (fallsThrough(sequence) && (owner?.op !== Op.block || valueTypeOf(owner))) return
    if (!casesOf.has(jump)) casesOf.set(jump, [])
    casesOf.get(jump)?.push({ label, sequence })
  })
  const [jump, cases] = [...casesOf].sort(([, a], [, b]) => b.length - a.length)[0] ?? []
  if (!jump || cases.length < minCases) return []

  const liveness = new Liveness(func)
  const regions = cases.map(({ sequence }): Region => {
    const ending = fallsThrough(sequence) ? [branch(Op.br, [owners.get(sequence) as Instruction])] : []
    return { code: [...sequence.slice(1), ...ending], liveBefore: liveness.at(sequence, 1), liveAfter: 0n }
  })
  const extraction = new Extraction(func, regions, liveness)
  const functions = new Map(cases.map(({ label }, index) => [label, extraction.define(module, regions[index])]))
  for (const { label, sequence } of cases) sequence.splice(0, sequence.length, ...(label.body as Instruction[]))

  const targets = jump.targets as Instruction[]
  const [anyCase] = functions.values()
  const firstSlot = table.append(targets.map((label) => functions.get(label) ?? anyCase))
  const selector = addLocal(func, I32)
  const dispatch = block()
  dispatch.body = [
    get(selector),
    branch(
      Op.brTable,
      targets.map((label) => (functions.has(label) ? dispatch : label)),
    ),
  ]
  const call = [get(selector), i32(firstSlot), op(Op.i32Add), callIndirect(extraction.signature)]
  eachSequence(func.code.body, (sequence) => {
    if (sequence.at(-1) === jump)
      sequence.splice(-1, 1, set(selector), dispatch, ...extraction.replacement(call, selector))
  })
  return [...functions.values()]
}
