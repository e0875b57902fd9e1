import { checkArguments } from '@mayfly/base'
import { SQLSTATE } from '@mayfly/session'
import { SqlState } from '@mayfly/wire'
import { Budget, badReplay, COMMON_OPTIONS, FUNCTION, foundError, notRepeatable, replayMismatch } from './budget.ts'
import { survivingLostConnections } from './lost-connections.ts'
import { onStage } from './on-stage.ts'
import { shapeOf } from './shape.ts'
import type { FaultKind, FaultLog, FaultTarget, StageCall } from './stage/commands.ts'
import { formatTable, showAnswer, showResult, showStatement } from './table.ts'
import type { Exploration, FaultOptions } from './types.ts'

const CALLER = 'exploreFaults()'
const STORIES: Record<FaultKind, string> = {
  error: 'an error in its place',
  before: 'the connection is lost before it runs',
  after: 'it runs, and the connection is lost before its answer',
}
const REPLAY = /^fault:(?:none|(error|before|after)\.([0-9a-f]+)\.(\d+))$/
/** No server fails a rollback, and a client could not recover if one did. */
const ROLLBACK = /^\s*(rollback|abort)\b/i
/** A driver may send some statements only on a new connection, so the task's own are those that it sends again. */
const MAX_SURVEYS = 4

type Check = (result: PromiseSettledResult<unknown>) => unknown

export async function exploreFaults(
  call: StageCall,
  task: () => unknown,
  check: Check,
  options: FaultOptions = {},
): Promise<Exploration> {
  checkArguments(CALLER, { task, check }, { task: FUNCTION, check: FUNCTION }, ['task', 'check'])
  checkArguments(CALLER, options, { ...COMMON_OPTIONS, code: SQLSTATE })
  const { replay, code = SqlState.queryCanceled } = options
  const replayed = replay === undefined ? undefined : parseReplay(replay)
  const budget = new Budget(CALLER, options)

  async function run(target?: FaultTarget): Promise<FaultLog> {
    await call('rewind')
    await call('plant', target, code)
    budget.runs++
    const result = await budget.settle(task)
    const log = await call('harvest')
    if (!result) throw budget.overdue('the task', tableOf(log, target))
    const failure = await budget.check(() => check(result))
    if (!failure) return log
    const struck = log.struck < 0 ? undefined : target
    const story = struck
      ? `A fault at statement ${log.struck + 1} breaks the check: ${STORIES[struck.kind]}.`
      : 'The check fails even without a fault.'
    const table = tableOf(log, struck, showResult(result))
    throw foundError('MAYFLY_FAULT_FOUND', `${story}\n\n${table}`, replayOf(struck), failure.reason)
  }

  async function search(): Promise<Exploration> {
    const tried = new Set<string>()
    let missed: FaultTarget[] = []
    for (let survey = 0; survey < MAX_SURVEYS; survey++) {
      if (budget.isSpent) return budget.incomplete()
      const targets = targetsIn(await run()).filter((target) => !tried.has(replayOf(target)))
      missed = []
      for (const target of targets) {
        if (budget.isSpent) return budget.incomplete()
        if ((await run(target)).struck < 0) missed.push(target)
        else tried.add(replayOf(target))
      }
      if (missed.length === 0) return { runs: budget.runs, complete: true }
    }
    throw notRepeatable(CALLER, 'the task sends other statements from one run to the next, with no fault to explain it')
  }

  async function runAlone(target?: FaultTarget): Promise<Exploration> {
    if ((await run(target)).struck < 0 && target) throw replayMismatch(CALLER)
    return { runs: budget.runs, complete: false }
  }

  return survivingLostConnections(() =>
    onStage(call, 'faults', () => (replayed ? runAlone(replayed.target) : search())),
  )
}

function targetsIn({ statements }: FaultLog): FaultTarget[] {
  const counts = new Map<string, number>()
  return statements.flatMap(({ sql }) => {
    const shape = shapeOf(sql)
    const nth = counts.get(shape) ?? 0
    counts.set(shape, nth + 1)
    const kinds = (Object.keys(STORIES) as FaultKind[]).filter((kind) => kind !== 'error' || !ROLLBACK.test(sql))
    return kinds.map((kind) => ({ kind, shape, nth }))
  })
}

function replayOf(target: FaultTarget | undefined): string {
  return `fault:${target ? `${target.kind}.${target.shape}.${target.nth}` : 'none'}`
}

function parseReplay(replay: string): { target?: FaultTarget } {
  const [matched, kind, shape, nth] = REPLAY.exec(replay) ?? []
  if (!matched) throw badReplay(CALLER)
  return kind ? { target: { kind: kind as FaultKind, shape, nth: Number(nth) } } : {}
}

function tableOf({ statements, struck }: FaultLog, target?: FaultTarget, ending?: string): string {
  const rows = statements.map((statement, index) => ({
    column: 0,
    lines: [
      ...showStatement(statement),
      ...showAnswer(statement),
      ...(target && index === struck ? [`FAULT: ${STORIES[target.kind]}`] : []),
    ],
  }))
  return formatTable(['task'], ending ? [...rows, { column: 0, lines: [ending] }] : rows)
}
