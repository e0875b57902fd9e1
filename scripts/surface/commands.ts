import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { COMMAND, ROOT } from '../package/entries.ts'

const LISTED_COMMAND = /^ {2}(?!help\b)([a-z]+) /gm

/** The help of the program and of each command, which lists every argument, flag and default. */
export async function commandReport(): Promise<string> {
  const overview = await helpOf()
  const names = Array.from(overview.slice(overview.indexOf('Commands:')).matchAll(LISTED_COMMAND), ([, name]) => name)
  return [overview, ...(await Promise.all(names.map((name) => helpOf(name))))].join('\n')
}

async function helpOf(...command: string[]): Promise<string> {
  const program = join(ROOT, 'dist', `${COMMAND.name}.mjs`)
  return (await promisify(execFile)(process.execPath, [program, ...command, '--help'])).stdout
}
