import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { OPTION_NAMES, OPTION_TABLE, type OptionName } from '@mayfly/core/option-table'
import { CHECK_RULES } from '@mayfly/migrations/rule-names'
import { MEBIBYTE, readText, statPath } from '@mayfly/script'
import {
  type FormatOptions,
  fieldsOf,
  levelOf,
  RULE_NAMES,
  type RuleLevel,
  type Rules,
  settingsOf,
  styleOf,
} from '@mayfly/sql/options'
import type { PlainOptions } from '../option-flags.ts'
import { besideFromFlag } from '../option-flags.ts'
import { displayPath } from '../report/diagnostic.ts'
import { CONFIG_NAME, type ConfigFlags } from './config-flags.ts'

/** The project's configuration, checked, with its paths made absolute. */
export interface Config extends PlainOptions {
  /** Those of `lint`. */
  rules?: Rules
  /** Those of `check`. */
  checkRules?: Map<string, RuleLevel>
  format?: FormatOptions
}

const KEYS = [...OPTION_NAMES, 'rules', 'format', '$schema']
const MAX_BYTES = MEBIBYTE

/** Reads the file that `--config` names, or else the nearest one in `folder` or above it. */
export function readConfig(
  { config, from }: ConfigFlags & Pick<PlainOptions, 'from'>,
  folder: string = process.cwd(),
): Config {
  const file = config === false ? undefined : config === undefined ? findConfig(folder) : resolve(config)
  if (file === undefined) return {}
  const { size } = statPath(file)
  try {
    if (size > MAX_BYTES) throw new Error(`It is larger than the limit of ${MAX_BYTES / MEBIBYTE} MiB.`)
    const read = configOf(JSON.parse([...readText(file)].join('')), dirname(file))
    return from === undefined ? read : besideFromFlag(read)
  } catch (cause) {
    const { name, message } = cause as Error
    const problem = name === 'SyntaxError' ? `It is not JSON (${message}). Correct it; JSON has no comments.` : message
    throw new MayflyError('MAYFLY_INVALID_CONFIG', `${displayPath(file)}: ${problem}`, { cause })
  }
}

export function pathsOrMigrations(paths: string[], { migrations = [] }: Config): string[] {
  if (paths.length > 0) return paths
  if (migrations.length > 0) return migrations
  throw new MayflyError('MAYFLY_NO_MIGRATIONS', `Give a path, or set "migrations" in ${CONFIG_NAME}.`)
}

/** A file above the repository is another project's. */
function findConfig(folder: string): string | undefined {
  const file = join(folder, CONFIG_NAME)
  if (existsSync(file)) return file
  return existsSync(join(folder, '.git')) || dirname(folder) === folder ? undefined : findConfig(dirname(folder))
}

function configOf(json: unknown, folder: string): Config {
  const { rules = {}, format, $schema: _, ...options } = fieldsOf('The configuration', json, KEYS)
  const entries = Object.entries(fieldsOf('The rules', rules, [...RULE_NAMES, ...CHECK_RULES]))
  const ofLint = Object.fromEntries(entries.filter(([name]) => !CHECK_RULES.includes(name)))
  const ofCheck = entries.filter(([name]) => CHECK_RULES.includes(name))
  settingsOf(ofLint, styleOf(format))
  return {
    ...optionsOf(options, folder),
    rules: ofLint,
    checkRules: new Map(ofCheck.map(([name, level]) => [name, levelOf(name, level)])),
    format: format as FormatOptions | undefined,
  }
}

function optionsOf(fields: Record<string, unknown>, folder: string): PlainOptions {
  const entries = Object.entries(fields).map(([name, value]) => {
    const { check, form } = OPTION_TABLE[name as OptionName]
    const problem = check(value)
    if (problem) throw new Error(`"${name}" ${problem}.`)
    if (form === 'path' && typeof value === 'string') return [name, resolve(folder, value)]
    return [name, form === 'paths' ? [value as string].flat().map((path) => resolve(folder, path)) : value]
  })
  return Object.fromEntries(entries)
}
