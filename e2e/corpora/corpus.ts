import { existsSync } from 'node:fs'
import { resolve } from 'node:path'

/** The folder of a corpus. Corpora have their own licences and are kept outside the project. */
export function corpusFolder(name: string): string {
  const parent = process.env.MAYFLY_CORPORA
  if (parent && existsSync(resolve(parent, name))) return resolve(parent, name)
  throw new Error(`Set MAYFLY_CORPORA to the folder that holds ${name}/. It is ${parent ? `"${parent}"` : 'not set'}.`)
}
