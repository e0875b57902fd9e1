/** What the `package.json` files around the migrations say: the runner, the package manager and the dependencies. */
import { dirname, join } from 'node:path'
import { isRecord } from '@mayfly/base'
import { list, readSmallFile, type Tree, upwardsFrom } from './tree.ts'

const RUNNERS = ['vitest', 'jest'] as const
const MAX_PACKAGES = 500
const LOCK_FILES = new Map([
  ['pnpm-lock.yaml', 'pnpm'],
  ['yarn.lock', 'yarn'],
  ['bun.lock', 'bun'],
  ['bun.lockb', 'bun'],
  ['package-lock.json', 'npm'],
])

export interface Package {
  folder: string
  dependencies: string[]
  scripts: Record<string, string>
  packageManager?: string
}

export interface Runner {
  name: (typeof RUNNERS)[number]
  /** Where its configuration is, or would be. */
  folder: string
  /** The name of its configuration file. */
  file: string
  hasFile: boolean
  isCommonJs: boolean
}

export interface NodeProject {
  /** From the one nearest to the migrations upwards. */
  packages: Package[]
  runner?: Runner
  manager: string
  /** Whether the runner's folder is the top of a pnpm workspace, where pnpm adds nothing unless told. */
  isWorkspaceRoot: boolean
}

export function readNodeProject(tree: Tree, migrations: string): NodeProject {
  const folders = [...new Set([...upwardsFrom(dirname(migrations), tree.root), ...upwardsFrom(tree.root, tree.root)])]
  const packages = folders.flatMap(readPackage)
  const others = [...tree.listings]
    .filter(([, { files }]) => files.includes('package.json'))
    .slice(0, MAX_PACKAGES)
    .flatMap(([folder]) => readPackage(folder))
  // The package in which the command was given comes first.
  const [runner] = [...readPackage(tree.root), ...packages, ...others].flatMap(runnerOf)
  const declared = packages.map(({ packageManager }) => /^(pnpm|yarn|bun|npm)@/.exec(packageManager ?? '')?.[1])
  const locked = folders.flatMap((folder) => list(folder).files).map((name) => LOCK_FILES.get(name))
  const manager = [...declared, ...locked].find(Boolean) ?? 'npm'
  return {
    packages,
    runner,
    manager,
    isWorkspaceRoot: list(runner?.folder ?? tree.root).files.includes('pnpm-workspace.yaml'),
  }
}

function readPackage(folder: string): Package[] {
  try {
    const { dependencies, devDependencies, scripts, packageManager } = JSON.parse(
      readSmallFile(join(folder, 'package.json')),
    )
    const lines = Object.entries(isRecord(scripts) ? scripts : {}).map(([name, line]) => [name, String(line)])
    const names = Object.keys({ ...dependencies, ...devDependencies })
    return [{ folder, dependencies: names, scripts: Object.fromEntries(lines), packageManager: String(packageManager) }]
  } catch {
    return []
  }
}

/** With both, the one that `npm test` starts. */
function runnerOf({ folder, dependencies, scripts }: Package): Runner[] {
  const { files } = list(folder)
  const fileOf = (name: string): string | undefined =>
    files.find((file) => new RegExp(`^${name}\\.config\\.[cm]?[jt]s$`).test(file))
  const name =
    RUNNERS.find((each) => new RegExp(`\\b${each}\\b`).test(scripts.test ?? '')) ??
    RUNNERS.find((each) => fileOf(each)) ??
    RUNNERS.find((each) => dependencies.includes(each))
  if (!name) return []
  const found = fileOf(name) ?? (name === 'vitest' ? fileOf('vite') : undefined)
  const file = found ?? (name === 'jest' ? 'jest.config.cjs' : 'vitest.config.mjs')
  const isCommonJs = file.endsWith('.cjs') || /\bmodule\.exports\b/.test(readSmallFile(join(folder, file)))
  return [{ name, folder, file, hasFile: Boolean(found), isCommonJs }]
}
