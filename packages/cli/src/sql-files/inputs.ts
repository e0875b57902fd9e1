import { resolve } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { compareNaturally, Folder } from '@mayfly/migrations/tooling'
import { readBytes, startOf, statPath } from '@mayfly/script'
import { inputTooLong, MAX_INPUT_LENGTH } from '@mayfly/sql/tools'
import { type Config, pathsOrMigrations } from '../config/config-file.ts'
import { displayPath } from '../report/diagnostic.ts'
import type { Terminal } from '../terminal.ts'

/** A file to lint or format, or standard input. */
export interface Input {
  /** As reports show it. */
  file: string
  /** Standard input has none. */
  path?: string
  read(): Buffer
}

const STANDARD_INPUT = '-'
const STANDARD_INPUT_LABEL = 'stdin'

/** With no path: standard input if anything is piped to it, or else the project's migrations. */
export async function listInputs(paths: string[], config: Config, stdin?: Terminal['stdin']): Promise<Input[]> {
  if (paths.includes(STANDARD_INPUT)) {
    if (stdin && paths.length === 1) return [await standardInput(stdin)]
    const remedy = stdin ? 'Give either it or paths.' : 'Leave out --write to print the result.'
    throw new MayflyError('MAYFLY_INVALID_OPTION', `Standard input ("-") cannot be used here. ${remedy}`)
  }
  if (paths.length === 0 && stdin && !stdin.isTTY) {
    const piped = await standardInput(stdin)
    if (piped.length > 0) return [piped]
  }
  const roots = pathsOrMigrations(paths, config)
  const files = new Map(roots.flatMap(filesAt).map((path) => [resolve(path), path]))
  return [...files.values()].map((path) => ({ file: displayPath(path), path, read: () => readFile(path) }))
}

function filesAt(path: string): string[] {
  if (!statPath(path).isDirectory()) return [path]
  const folder = new Folder(path)
  const names = folder.all(/\.sql$/i).sort(compareNaturally)
  if (names.length > 0) return names.map((name) => folder.resolve(name))
  throw new MayflyError('MAYFLY_NO_MIGRATIONS', `Found no .sql file in ${path}. Point at a folder that holds some.`)
}

function readFile(path: string): Buffer {
  if (statPath(path).size > MAX_INPUT_LENGTH) throw inputTooLong(startOf(path))
  return Buffer.concat([...readBytes(path)])
}

async function standardInput(stdin: Terminal['stdin']): Promise<Input & { length: number }> {
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of stdin) {
    chunks.push(Buffer.from(chunk))
    length += chunk.length
    if (length > MAX_INPUT_LENGTH) break
  }
  const read = (): Buffer => {
    if (length > MAX_INPUT_LENGTH) throw inputTooLong(startOf(STANDARD_INPUT_LABEL))
    return Buffer.concat(chunks)
  }
  return { file: STANDARD_INPUT_LABEL, length, read }
}
