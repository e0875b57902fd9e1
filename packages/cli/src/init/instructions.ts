/** The text that a user copies: the configuration, the install command and the runner's lines. */
import { join } from 'node:path'
import { inspect } from 'node:util'
import { displayPath } from '../report/diagnostic.ts'
import { CHOSEN_OPTIONS, type Choices } from './choices.ts'
import type { CodeStep } from './code-step.ts'
import type { NodeProject } from './node-project.ts'
import { pathFrom } from './tree.ts'
import { packagesFor } from './trial.ts'

const ADD: Record<string, string> = {
  npm: 'install --save-dev',
  pnpm: 'add --save-dev',
  yarn: 'add --dev',
  bun: 'add --dev',
}
const ON_ONE_LINE = {
  breakLength: Number.POSITIVE_INFINITY,
  compact: true,
  maxArrayLength: null,
  maxStringLength: null,
}

/** The options that have a value, with paths that start at `folder`. */
export function optionsAt(folder: string, { options }: Choices): Record<string, unknown> {
  const entries = CHOSEN_OPTIONS.flatMap((name): [string, unknown][] => {
    // An installation outside the project does not move with it.
    if (name === 'binaries' && options.binaries) {
      const path = pathFrom(folder, options.binaries)
      return [[name, path.startsWith('..') ? options.binaries : path]]
    }
    if (name !== 'migrations' && name !== 'seed') return options[name] === undefined ? [] : [[name, options[name]]]
    const paths = (options[name] ?? []).map((path) => pathFrom(folder, path))
    return paths.length === 0 ? [] : [[name, paths.length === 1 ? paths[0] : paths]]
  })
  return Object.fromEntries(entries)
}

export function instructions(root: string, choices: Choices, project: NodeProject, step?: CodeStep): string[] {
  const { runner, manager, isWorkspaceRoot } = project
  const folder = runner?.folder ?? root
  const fields = Object.entries(optionsAt(folder, choices)).map(
    ([name, value]) => `${name}: ${inspect(value, ON_ONE_LINE)}`,
  )
  if (step) fields.push(`migrations: ${step.call(folder)}`)
  const options = ['const database = {', ...fields.map((field) => `  ${field},`), '}']
  const imports = (...own: string[]): string[] =>
    [own, ...(step ? [step.imports] : [])].map(([name, module]) =>
      runner?.isCommonJs ? `const { ${name} } = require('${module}')` : `import { ${name} } from '${module}'`,
    )
  const flag = manager === 'pnpm' && isWorkspaceRoot ? ' -w' : ''
  const where = folder === process.cwd() ? '' : `, in ${displayPath(folder)}`
  const install = section(`Install${where}:`, [
    `${manager} ${ADD[manager]}${flag} ${['mayflydb', ...packagesFor(choices)].join(' ')}`,
  ])

  if (!runner) {
    const test = [
      ...imports('withTestDb', 'mayflydb'),
      '',
      ...options,
      'await withTestDb(database, async (db) => { /* db.url, db.query */ })',
    ]
    const command = step
      ? []
      : section('Or give any command a database at DATABASE_URL:', [`npx mayfly run -- ${manager} run test`])
    return [...install, ...section('In a test:', test), ...command]
  }
  const file = displayPath(join(folder, runner.file))
  const moved = runner.name === 'jest' ? ', and move into it any configuration that Jest has in JSON' : ''
  const heading = runner.hasFile ? `Add to ${file}:` : `Create ${file}${moved}:`
  const exported = runner.isCommonJs ? 'module.exports =' : 'export default'
  if (runner.name === 'vitest') {
    const lines = [
      ...imports('mayfly', 'mayflydb/vitest/plugin'),
      '',
      ...options,
      `${exported} { plugins: [mayfly(database)] }`,
    ]
    return [...install, ...section(heading, lines)]
  }
  const wrapped = `${exported} withMayfly(database, { /* Jest's own configuration */ })`
  return [...install, ...section(heading, [...imports('withMayfly', 'mayflydb/jest-config'), '', ...options, wrapped])]
}

export function section(heading: string, lines: string[]): string[] {
  return ['', heading, '', ...lines.map((line) => line && `  ${line}`)]
}
