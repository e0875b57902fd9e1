import { invalidOption, isRecord } from '@mayfly/base'
import type { TestDbOptions } from '@mayfly/core'
import { OPTION_TABLE } from '@mayfly/core/option-table'
import type { AddressPart } from '@mayfly/host'

/** The options of the Vitest plugin, of `withMayfly` and of the Jest environment. */
export interface RunnerOptions extends TestDbOptions {
  /** More variables to set, beside `DATABASE_URL` and `PG*`: names for the URL, or as in `{ DB_HOST: 'host' }`. */
  env?: string | readonly string[] | Readonly<Record<string, AddressPart>>
  /** With false, each file still gets a fresh database, but its tests share it. */
  reset?: boolean
  /** With false, code may point the variables at another server. */
  guard?: boolean
}

export interface RunnerSettings {
  variables: Record<string, AddressPart>
  reset: boolean
  guard: boolean
}

const PARTS: readonly AddressPart[] = ['url', 'host', 'port', 'user', 'password', 'database']
const VARIABLE_NAME = /^[^=\0]+$/

export function splitRunnerOptions(given: RunnerOptions): [RunnerSettings, TestDbOptions] {
  if (!isRecord(given as unknown)) throw invalidOption('options', 'must be an object')
  const { env = [], reset = true, guard = true, ...options } = given
  const entries = isRecord(env) ? Object.entries(env) : [env].flat().map((name) => [name, 'url'])
  for (const [name, part] of entries) {
    if (typeof name !== 'string' || !VARIABLE_NAME.test(name))
      throw invalidOption(
        'env',
        "must be the name of a variable, a list of names, or an object like { DB_HOST: 'host' }",
      )
    if (!PARTS.includes(part as AddressPart))
      throw invalidOption('env', `must give "${name}" one of the words ${PARTS.join(', ')}`)
  }
  for (const [name, value] of Object.entries({ reset, guard }))
    if (typeof value !== 'boolean') throw invalidOption(name, 'must be true or false')
  return [{ variables: Object.fromEntries(entries), reset, guard }, options]
}

/** `locate` makes a path absolute. */
export function withPaths(options: TestDbOptions, locate: (path: string) => string): TestDbOptions {
  const located = (value: unknown): unknown => (typeof value === 'string' ? locate(value) : value)
  const result: Record<string, unknown> = { ...options }
  for (const [name, { form }] of Object.entries(OPTION_TABLE)) {
    if (form === 'path') result[name] = located(result[name])
    if (form === 'paths') result[name] = [result[name] === undefined ? [] : result[name]].flat().map(located)
  }
  return result
}

/** One port can lead to only one database of a name. */
export function needsOneFileAtATime({ port, name }: TestDbOptions): boolean {
  return Boolean(port) && name !== undefined
}
