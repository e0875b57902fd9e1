/** The step for a schema that only the project's own tool can build. It is printed, and never run. */
import { basename } from 'node:path'
import { inspect } from 'node:util'
import type { NodeProject } from './node-project.ts'
import { pathFrom } from './tree.ts'

export interface CodeStep {
  tool: string
  /** The function to import, and the module that has it. */
  imports: [name: string, module: string]
  /** The call, for a configuration in `folder`. */
  call(folder: string): string
}

/** By the dependency that gives each away. */
const COMMANDS = new Map([
  ['node-pg-migrate', ['node-pg-migrate', 'up']],
  ['sequelize-cli', ['sequelize-cli', 'db:migrate']],
  ['@mikro-orm/cli', ['mikro-orm', 'migration:up']],
  ['db-migrate', ['db-migrate', 'up']],
])
const DRIZZLE_CONFIG = /drizzle\.config\.\w+$/
const MIGRATES = /migrat/i
const DOES_ELSE = /create|generate|make|new|down|undo|revert|rollback|reset|status|show|prod|stag|remote/i

export function isModel(path: string): boolean {
  return basename(path) === 'schema.prisma' || DRIZZLE_CONFIG.test(path)
}

export function codeStepFor(path: string, { packages, manager }: NodeProject, root: string): CodeStep {
  const relative = (folder: string, to: string): string => inspect(pathFrom(folder, to))
  const command = (tool: string, words: string[], home = packages[0]?.folder ?? root): CodeStep => ({
    tool,
    imports: ['commandMigrations', 'mayflydb'],
    call(folder) {
      const cwd = folder === home ? [] : [`cwd: ${relative(folder, home)}`]
      // Drizzle's tables are in files that only its configuration's code names.
      const options = [...cwd, ...(DRIZZLE_CONFIG.test(path) ? [] : [`watch: ${relative(home, path)}`])]
      const list = `[${words.map((word) => inspect(word)).join(', ')}]`
      return `commandMigrations(${list}${options.length > 0 ? `, { ${options.join(', ')} }` : ''})`
    },
  })
  if (DRIZZLE_CONFIG.test(path)) return command('drizzle-kit push', ['drizzle-kit', 'push'])
  if (isModel(path)) return command('prisma db push', ['prisma', 'db', 'push'])
  for (const { folder, dependencies, scripts } of packages) {
    const [known, words] = [...COMMANDS].find(([name]) => dependencies.includes(name)) ?? []
    if (known && words) return command(known, words, folder)
    const builder = ['knex', 'kysely'].find((name) => dependencies.includes(name))
    if (builder) {
      const name = `${builder}Migrations`
      return {
        tool: builder,
        imports: [name, `mayflydb/${builder}`],
        call: (from) => `${name}(${relative(from, path)})`,
      }
    }
    const script = Object.keys(scripts).find((name) => MIGRATES.test(name) && !DOES_ELSE.test(name))
    if (script) return command(`the script ${script}`, [manager, 'run', script], folder)
  }
  return command('a tool that was not recognised', ['YOUR_TOOL', 'migrate'])
}
