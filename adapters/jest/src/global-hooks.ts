/** `globalSetup` and `globalTeardown` under `withMayfly`. They run in the process that read the configuration. */
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { MayflyError, writeAtomically } from '@mayfly/base'
import { hosts } from '@mayfly/host'
import { Run, type RunnerOptions } from '@mayfly/runners'
import type { JestConfig } from './jest-packages.ts'
import { putFileSetupFirst } from './own-files.ts'
import { inRoot, resolveModule } from './paths.ts'
import { markOf } from './shared-keys.ts'

const HOOK_NAMES = ['globalSetup', 'globalTeardown'] as const
type HookName = (typeof HOOK_NAMES)[number]

interface GlobalConfig extends Partial<Record<HookName, string>> {
  rootDir: string
}

interface ProjectConfig {
  rootDir: string
  globals: object
  setupFiles: string[]
  moduleFileExtensions: string[]
}

type Hook = (globalConfig: GlobalConfig, projectConfig: ProjectConfig) => Promise<void>

/** On the real global object, by the number in each stub's name. */
const HOOKS = 'mayflydb.jest.hooks'
const STUB_FOLDER = join('node_modules', 'mayflydb-hooks')
const PRESET_EXTENSIONS = ['json', 'js', 'cjs', 'mjs']
const NAME_LENGTH = 16

/** Configurations may load this module in both formats. */
const shared = hosts().singleton('jest', () => {
  const hooks: Hook[] = []
  Object.assign(globalThis, { [Symbol.for(HOOKS)]: hooks })
  // `pending` has a token for each configuration that has been set up and not yet torn down.
  return { hooks, calls: 0, pending: new Set<object>(), round: 0 }
})

/** One call of `withMayfly`, whose projects share a template. */
export class GlobalHooks {
  readonly variable: string = `MAYFLY_JEST_${shared.calls++}`
  readonly #options: RunnerOptions
  readonly #cacheDirectory: string
  readonly #listsProjects: boolean
  #run: Run | undefined
  /** In watch mode, each run of the tests sets up again. */
  #round = -1
  /** Like Jest, this calls a module once however many projects name it. */
  readonly #called = new Set<string>()

  constructor(options: RunnerOptions, cacheDirectory: string, listsProjects: boolean) {
    this.#options = options
    this.#cacheDirectory = cacheDirectory
    this.#listsProjects = listsProjects
  }

  /** The two settings that take the place of those in `config`, and call them. */
  around(config: JestConfig, isProject: boolean): Record<HookName, string> {
    const token = {}
    const callUsers = async (name: HookName, ...[global, project]: Parameters<Hook>): Promise<void> => {
      const rootDir = this.#listsProjects && !isProject ? global.rootDir : project.rootDir
      const path = await usersHook(name, config, rootDir, project.moduleFileExtensions)
      if (!path || this.#called.has(`${name} ${path}`)) return
      this.#called.add(`${name} ${path}`)
      const hook = await load(path)
      if (typeof hook !== 'function') throw invalid(`The ${name} file ${path} must export a function.`)
      await hook(global, project)
    }

    const setUp: Hook = async (global, project) => {
      refuseUnwrappedRoot(global)
      // A run that failed in its set-up is never torn down.
      if (shared.pending.has(token)) shared.pending.clear()
      if (shared.pending.size === 0) shared.round++
      shared.pending.add(token)
      // A preset's set-up files have been put in front.
      if (markOf(project.globals)) putFileSetupFirst(project.setupFiles)
      const run = await this.#enter(this.#listsProjects ? global.rootDir : project.rootDir)
      await callUsers('globalSetup', global, project)
      process.env[this.variable] = JSON.stringify(await run.prepareWorkers())
    }

    const tearDown: Hook = async (global, project) => {
      await this.#run?.enter()
      await callUsers('globalTeardown', global, project)
      shared.pending.delete(token)
      const warning = shared.pending.size === 0 && (await Run.finish())
      if (warning) console.warn(warning)
    }
    return { globalSetup: this.#stubFor(setUp), globalTeardown: this.#stubFor(tearDown) }
  }

  async #enter(rootDir: string): Promise<Run> {
    this.#run ??= new Run(this.#options, (path) => inRoot(rootDir, path))
    if (this.#round !== shared.round) {
      this.#called.clear()
      if (!(await this.#run.build())) await this.#run.rewind()
      this.#round = shared.round
    }
    await this.#run.enter()
    return this.#run
  }

  /** Jest takes a hook only as a file, and calls each file once, with one project. So each hook needs its own. */
  #stubFor(hook: Hook): string {
    const code = `module.exports = (...args) => globalThis[Symbol.for('${HOOKS}')][${shared.hooks.push(hook) - 1}](...args)\n`
    const name = createHash('sha256').update(code).digest('hex').slice(0, NAME_LENGTH)
    // Jest transforms nothing under node_modules.
    const path = join(this.#cacheDirectory, STUB_FOLDER, `${name}.cjs`)
    if (!existsSync(path)) {
      mkdirSync(dirname(path), { recursive: true })
      writeAtomically(path, (draft) => writeFileSync(draft, code))
    }
    return path
  }
}

function invalid(message: string): MayflyError {
  return new MayflyError('MAYFLY_INVALID_OPTION', message)
}

/** The root's set-up comes last, when the template is already closed. */
function refuseUnwrappedRoot({ globalSetup }: GlobalConfig): void {
  if (globalSetup && !globalSetup.includes(STUB_FOLDER))
    throw invalid(`The globalSetup ${globalSetup} is outside withMayfly. Wrap the configuration that names it.`)
}

/** The configuration's own, or else its preset's. */
async function usersHook(
  name: HookName,
  config: JestConfig,
  rootDir: string,
  extensions: string[],
): Promise<string | undefined> {
  const preset = name in config ? undefined : (config.preset as string | undefined)
  const presetFile = [`${preset}/jest-preset`, preset]
    .map((stem) => preset && resolveModule(rootDir, stem as string, PRESET_EXTENSIONS))
    .find(Boolean)
  const named = (presetFile ? ((await load(presetFile)) as JestConfig) : config)[name] as string | undefined
  const path = named && resolveModule(rootDir, named, extensions)
  if (named && !path) throw invalid(`The ${name} module "${named}" was not found from ${rootDir}. Correct its path.`)
  return path
}

/** Gives the default export. While one of Jest's hooks runs, `require` applies the project's transforms. */
async function load(path: string): Promise<unknown> {
  let module: { default?: unknown }
  try {
    module = createRequire(import.meta.url)(path)
  } catch (error) {
    if (!/^ERR_REQUIRE_(ESM|ASYNC_MODULE)$/.test((error as NodeJS.ErrnoException).code ?? '')) throw error
    module = await import(pathToFileURL(path).href)
  }
  return module?.default ?? module
}
