import { writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { MayflyError, messageOf } from '@mayfly/base'
import { readPlan } from '@mayfly/migrations/tooling'
import { CONFIG_NAME, type ConfigFlags } from '../config/config-flags.ts'
import { ExitStatus } from '../exit-status.ts'
import { millisecondsIn } from '../flag-values.ts'
import { CHOSEN_OPTIONS, type Choices } from '../init/choices.ts'
import { choose } from '../init/choose.ts'
import { codeStepFor, isModel } from '../init/code-step.ts'
import { instructions, optionsAt, section } from '../init/instructions.ts'
import { askForPath, locate } from '../init/locate.ts'
import { readNodeProject } from '../init/node-project.ts'
import { type Outcome, tryLoading } from '../init/trial.ts'
import { ProgressLine } from '../progress-line.ts'
import { displayPath } from '../report/diagnostic.ts'
import { counted } from '../report/summary.ts'
import { type Output, printable, type Terminal } from '../terminal.ts'

const RUNNER_NAMES = { vitest: 'Vitest', jest: 'Jest' }
const MAX_OTHERS = 3

export type InitFlags = ConfigFlags & Choices['options'] & { dryRun?: boolean; timeout: number }

export async function runInit(args: string[], flags: InitFlags, terminal: Terminal): Promise<number> {
  const say = (lines: string[], output: Output = terminal.stdout): unknown =>
    output.write(printable(`${lines.join('\n')}\n`))
  const located = locate([...args, ...(flags.migrations ?? [])])
  const { tree, paths, others } = located
  if (paths.length === 0) {
    say(askForPath(located), terminal.stderr)
    return ExitStatus.wrongCall
  }

  const place = paths[paths.length - 1]
  const project = readNodeProject(tree, place)
  const step = paths.length === 1 && needsItsTool(place) ? codeStepFor(place, project, tree.root) : undefined
  const given: Choices['options'] = Object.fromEntries(CHOSEN_OPTIONS.map((name) => [name, flags[name]]))
  given.migrations = step ? [] : paths
  given.seed = flags.seed?.map((path) => resolve(path))
  given.binaries &&= resolve(given.binaries)
  const choices = choose(tree, place, given)
  const { pin, notes } = choices
  const passedOver = others.filter(({ kind }) => kind !== 'aside').slice(0, MAX_OTHERS)
  if (passedOver.length > 0) notes.push(`Passed over: ${passedOver.map(({ path }) => displayPath(path)).join(', ')}.`)
  if (step?.imports[0] === 'commandMigrations')
    notes.push(
      'The command must take its database from DATABASE_URL. See that nothing in it, such as a .env, overrides that.',
    )
  if (!tree.complete) notes.push('The project is too large to search in full.')
  say([
    `Migrations: ${paths.map((path) => `${displayPath(path)} (${step ? `code, run by ${step.tool}` : describe(path)})`).join(', ')}`,
    `PostgreSQL: ${pin ? `${pin.version}, pinned in ${displayPath(pin.file)}` : given.binaries || given.postgres || 'no version is pinned'}`,
    `Runner:     ${project.runner ? RUNNER_NAMES[project.runner.name] : 'neither Vitest nor Jest'}`,
  ])

  const progress = new ProgressLine(terminal.stderr)
  const outcome = step
    ? undefined
    : await tryLoading(choices, {
        given,
        timeoutMs: millisecondsIn(flags.timeout),
        onProgress: ({ file, line }) => progress.show(`${displayPath(file)}:${line}`),
      }).finally(() => progress.clear())
  say([...(notes.length > 0 ? ['', ...notes.map((note) => `- ${note}`)] : []), '', verdict(outcome)])

  const file = flags.config ? resolve(flags.config) : join(tree.root, CONFIG_NAME)
  const json = JSON.stringify(optionsAt(dirname(file), choices), null, 2)
  // A missing package may be the whole cause. Otherwise a file would only be in the way of the next try.
  if (outcome?.failure && outcome.missing.length === 0) {
    say(
      section(
        'Nothing was written. Mend that, or add options as flags, and run this again. It was tried with:',
        json.split('\n'),
      ),
    )
    return ExitStatus.faults
  }
  const refusal = flags.dryRun || flags.config === false ? 'Nothing was written' : write(file, `${json}\n`)
  say(refusal ? section(`${refusal}. The configuration would be:`, json.split('\n')) : [`Wrote ${displayPath(file)}.`])
  say(instructions(tree.root, choices, project, step))
  // Without an extension's package the load could not have worked, so its failure says nothing of the SQL.
  const wasHopeless = choices.packages.some((name) => outcome?.missing.includes(name))
  return outcome?.failure && !wasHopeless ? ExitStatus.faults : ExitStatus.fine
}

function needsItsTool(path: string): boolean {
  try {
    if (isModel(path)) return true
    readPlan(path)
    return false
  } catch (error) {
    if (error instanceof MayflyError && error.code === 'MAYFLY_CODE_MIGRATIONS') return true
    if (error instanceof MayflyError && error.location) return false
    throw error
  }
}

function describe(path: string): string {
  try {
    const { tool, migrations, seeds } = readPlan(path)
    return `${tool === 'plain' ? 'SQL' : tool}, ${counted(migrations.length + seeds.length, 'file')}`
  } catch {
    // The trial says why.
    return 'unreadable'
  }
}

function verdict(outcome: Outcome | undefined): string {
  if (!outcome) return "The load was not tried, since only the project's own code can build this schema."
  const { failure, inSeed, missing, postgres } = outcome
  const version = postgres ? ` on PostgreSQL ${postgres}` : ''
  const result = failure
    ? `The ${inSeed ? 'seed does' : 'migrations do'} not load${version}: ${failure.message}`
    : `The migrations load${version}.`
  if (missing.length === 0) return result
  const lack = `${missing.join(' and ')} ${missing.length === 1 ? 'is' : 'are'} not installed`
  return `${result}\n${lack}, so these options are not proven. After the install, run: npx mayfly check`
}

/** Gives the reason if the file was left alone. */
function write(file: string, text: string): string | undefined {
  try {
    writeFileSync(file, text, { flag: 'wx' })
    return undefined
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'EEXIST') return `${displayPath(file)} exists, and was left as it is`
    throw new MayflyError('MAYFLY_INVALID_CONFIG', `${displayPath(file)} cannot be written: ${messageOf(cause)}`, {
      cause,
    })
  }
}
