/** Jest reads a project that is named by its path without regard to the root, so `withMayfly` has to read it first. */
import { existsSync, statSync } from 'node:fs'
import { dirname, isAbsolute, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { ConfigPackage, JestConfig } from './jest-packages.ts'
import { inRoot } from './paths.ts'

const LIBRARY = /[\\/]node_modules[\\/]/

/** The file that Jest is loading, which may have reached `callee` through others of the project's. */
export function configFile(callee: (...args: never[]) => unknown): string | undefined {
  const { prepareStackTrace, stackTraceLimit } = Error
  const trace: { stack?: NodeJS.CallSite[] } = {}
  Object.assign(Error, { prepareStackTrace: (_: Error, sites: unknown) => sites, stackTraceLimit: Infinity })
  Error.captureStackTrace(trace, callee)
  const names = (trace.stack ?? []).filter((site) => !site.isAsync()).map((site) => site.getFileName() ?? '')
  Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  const files = names.map((name) => (name.startsWith('file:') ? fileURLToPath(name) : name)).filter(isAbsolute)
  const jest = files.findIndex((file) => /[\\/]node_modules[\\/]jest-(util|config)[\\/]/.test(file))
  return (jest < 0 ? files : files.slice(0, jest)).filter((file) => !LIBRARY.test(file)).at(-1)
}

/** The configurations that a path or a pattern in `root.projects` stands for. `file` holds `root`. */
export async function readProjects(
  pattern: string,
  root: JestConfig,
  file: string | undefined,
  load: NodeJS.Require,
): Promise<JestConfig[]> {
  const { readInitialOptions, constants }: ConfigPackage = load('jest-config')
  const folder = file ? dirname(file) : process.cwd()
  const rootDir = resolve(folder, (root.rootDir as string | undefined) ?? '.')
  const full = pattern.startsWith('<rootDir>') ? inRoot(rootDir, pattern) : pattern
  const matches: string[] = load('glob').sync(full.replaceAll('\\', '/'))
  const isProject = (path: string): boolean =>
    !existsSync(path) ||
    statSync(path).isDirectory() ||
    constants.JEST_CONFIG_EXT_ORDER.some((end) => path.endsWith(end))

  const projects: JestConfig[] = []
  for (const path of (matches.length > 0 ? matches : [full]).map((match) => resolve(match)).filter(isProject)) {
    // To load the root again would be to wait for this very call.
    if (path === folder || path === file) projects.push({ ...root, rootDir, projects: undefined })
    else projects.push((await readInitialOptions(undefined, { packageRootOrConfig: path, readFromCwd: true })).config)
  }
  return projects
}
