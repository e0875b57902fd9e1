/** Gives the time that SQL can read a source of its own, apart from the one that timeouts and sleeps go by. */
import { ENGINE_MODULE } from '../../src/manifest.ts'
import { addFunction, addImport, call } from '../wasm/builders.ts'
import { eachSequence, type Func, type Instruction } from '../wasm/module.ts'
import { Op, type ValueType } from '../wasm/opcodes.ts'
import { type Binary, calleesOf, only, variablesReadBy } from './binary.ts'

export function separateSqlClock(binary: Binary, datum: ValueType): void {
  const { module } = binary
  const gettimeofday = binary.exported('gettimeofday')
  const GetCurrentTimestamp = binary.exported('GetCurrentTimestamp')
  const sqlTimeOfDay = addImport(module, { module: ENGINE_MODULE, name: 'sqlTimeOfDay' }, gettimeofday.signature)
  const redirected = (func: Func): Instruction[] => {
    only(
      'call of gettimeofday',
      func.code.body.filter(({ callee }) => callee === gettimeofday),
    )
    return func.code.body.map((instruction) => (instruction.callee === gettimeofday ? call(sqlTimeOfDay) : instruction))
  }

  for (const func of ['clock_timestamp', 'timeofday'].map((name) => binary.builtin(name, datum)))
    func.code.body = redirected(func)

  const sqlTimestamp = addFunction(
    module,
    GetCurrentTimestamp.signature,
    redirected(GetCurrentTimestamp),
    GetCurrentTimestamp.locals,
  )
  for (const name of ['now', 'statement_timestamp']) {
    // It reads the variable itself, or through a getter.
    const builtin = binary.builtin(name, datum)
    const [variable] = [builtin, ...calleesOf(builtin)].flatMap(variablesReadBy)
    const assignments: Instruction[] = []
    for (const func of binary.using(variable)) {
      eachSequence(func.code.body, (sequence) => {
        const followsAddress = (at: number): boolean =>
          sequence[at - 1]?.op === Op.i32Const && sequence[at - 1].value === variable
        assignments.push(...sequence.filter(({ callee }, at) => callee === GetCurrentTimestamp && followsAddress(at)))
      })
    }
    only(`place that sets the time for ${name}()`, assignments).callee = sqlTimestamp
  }
}
