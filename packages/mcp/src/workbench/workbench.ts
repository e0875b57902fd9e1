import { readingOf } from '@mayfly/core'
import { checkProposal } from '@mayfly/migrations/check'
import { extract } from '@mayfly/sql'
import { faultsAgainst, syntaxFaults } from '@mayfly/sql/assertions'
import type { Answer, Arguments, Call, ToolName } from '../calls.ts'
import { type Limits, MAX_ANSWER_LENGTH } from '../limits.ts'
import { lengthOf, placeOf, problemOf, shortened } from './answers.ts'
import { describe } from './describe.ts'
import { inputOf, scriptOf, TEXT_LABEL, textOf } from './input.ts'
import { caveatsOf, type Project } from './project.ts'
import { explain, runScript } from './run.ts'
import { Scratch } from './scratch.ts'
import { brief, formatSql, lintSql, parseSql, scanSql } from './text-tools.ts'

type Tool = (args: Arguments, project: Project) => Promise<Answer>

/** Their answers do not depend on the database. */
const TEXT_ONLY: ToolName[] = ['format_sql', 'parse_sql', 'extract_sql', 'lint_sql', 'scan_sql']

/** Does what the tools are asked, one call at a time. */
export class Workbench {
  readonly #readProject: () => Project
  readonly #limits: Limits
  readonly #announce: (ms: number) => void
  readonly #scratch: Scratch

  /** `announce` is told how long each stage of a call may take. */
  constructor(readProject: () => Project, limits: Limits, announce: (ms: number) => void) {
    this.#readProject = readProject
    this.#limits = limits
    this.#announce = announce
    this.#scratch = new Scratch(limits, announce)
  }

  /** Never rejects. The answer is plain JSON. */
  async answer({ tool, args }: Call): Promise<Answer> {
    const notes: unknown[] = []
    let answer: Answer
    try {
      const project = this.#readProject()
      if (TEXT_ONLY.includes(tool)) this.#announce(this.#limits.timeoutMs)
      else notes.push(...caveatsOf(project))
      answer = await this.#tools[tool](args, project)
    } catch (error) {
      answer = { error: problemOf(error) }
    }
    if (lengthOf(answer) > MAX_ANSWER_LENGTH) {
      const message = `The answer would be longer than the limit of ${MAX_ANSWER_LENGTH} characters. Give less SQL at once.`
      answer = { error: answer.error ?? { code: 'MAYFLY_RESULT_TOO_LARGE', message } }
    }
    notes.push(...this.#scratch.news.splice(0), ...[answer.notes ?? []].flat())
    return JSON.parse(JSON.stringify({ ...answer, notes: notes.length > 0 ? notes : undefined }))
  }

  readonly #tools: Record<ToolName, Tool> = {
    validate_sql: (args, project) => this.#validate(textOf(args), args, project),
    format_sql: (args, project) => formatSql(textOf(args), project),
    parse_sql: (args) => parseSql(textOf(args), args.tree ?? true),
    extract_sql: async (args) => ({ ...(await extract(textOf(args))) }),
    lint_sql: (args, project) => lintSql(textOf(args), project),
    scan_sql: (args) => scanSql(textOf(args)),
    analyze_sql: (args, project) => this.#analyze(textOf(args), args, project),
    describe_schema: ({ names }, project) =>
      this.#scratch.use(project, (db, trial) => describe({ connect: () => trial.connect(db) }, names)),
    run_sql: (args, project) => this.#run(args, project),
    explain_sql: (args, project) =>
      this.#scratch.use(project, async (db, trial) =>
        explain(await trial.connect(db, project.options.user), scriptOf(args), args),
      ),
    reset_database: (_, project) => this.#scratch.reset(project).then(() => ({ reset: true })),
    check_migration: (args, project) => this.#check(args, project),
  }

  async #validate(sql: string, { syntaxOnly }: Arguments, project: Project): Promise<Answer> {
    this.#announce(this.#limits.timeoutMs)
    let faults = await syntaxFaults(sql)
    if (faults.length === 0 && !syntaxOnly)
      faults = await this.#scratch.use(project, (db, trial) => faultsAgainst(sql, () => trial.connect(db)))
    return { valid: faults.length === 0, diagnostics: faults.map(brief) }
  }

  /** Each part fails by itself. */
  async #analyze(sql: string, args: Arguments, project: Project): Promise<Answer> {
    const answer: Answer = {}
    for (const part of ['validate', 'format', 'parse', 'extract', 'lint', 'scan'] as const) {
      this.#announce(this.#limits.timeoutMs)
      const asked = this.#tools[`${part}_sql`]({ sql, syntaxOnly: args.syntaxOnly, tree: false }, project)
      answer[part] = await asked.catch((error) => ({ error: problemOf(error) }))
    }
    return answer
  }

  #run(args: Arguments, project: Project): Promise<Answer> {
    const script = scriptOf(args)
    const maxRows = Math.min(args.maxRows ?? Number.POSITIVE_INFINITY, this.#limits.maxRows)
    return this.#scratch.use(
      project,
      async (db, trial) => {
        const answer = await runScript(await trial.connect(db, project.options.user), script, { ...args, maxRows })
        return answer.error ? { ...answer, notes: ['The call changed nothing.'] } : answer
      },
      ({ error }) => !error,
    )
  }

  async #check(args: Arguments, project: Project): Promise<Answer> {
    const input = inputOf(args)
    const proposal = 'sql' in input ? { ...input, label: TEXT_LABEL, inTransaction: args.inTransaction } : input
    const { options, checkRules } = project
    const result = await this.#scratch.check(project, (createDatabase) =>
      checkProposal(proposal, { paths: options.migrations ?? [], ...readingOf(options), createDatabase }),
    )
    const findings = result.findings
      .map(({ severity, code, message, detail, hint, location }) => ({
        severity: checkRules?.get(code) ?? severity,
        code,
        message: shortened(message),
        detail: detail && shortened(detail),
        hint: hint && shortened(hint),
        ...placeOf(location),
      }))
      .filter(({ severity }) => severity !== 'off')
    return { ok: findings.length === 0, findings }
  }
}
