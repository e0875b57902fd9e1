/** Tells a test that stubs a variable from an application that loads `.env` because a test has only now imported it. */

import { readdirSync, readFileSync } from 'node:fs'
import { basename } from 'node:path'
import { parseEnv } from 'node:util'

const FRAME = /^\s+at /
const LOADER_PACKAGE = /node_modules[\\/]@?dotenv/
const ENV_FILE = /^\.env(?!.*\.(example|sample|template|dist)$)(\.|$)/

export interface Write {
  name: string
  value: string
  /** Its first frame is the writer. */
  stack: string
}

export function isStub({ name, value, stack }: Write, testFile: string): boolean {
  if (LOADER_PACKAGE.test(stack)) return false
  const writer = stack.split('\n').find((line) => FRAME.test(line))
  return stack.includes('stubEnv') || Boolean(writer?.includes(basename(testFile))) || !standsInEnvFile(name, value)
}

function standsInEnvFile(name: string, value: string): boolean {
  return readdirSync('.', { withFileTypes: true })
    .filter((entry) => !entry.isDirectory() && ENV_FILE.test(entry.name))
    .some((file) => variablesIn(file.name)[name] === value)
}

function variablesIn(file: string): NodeJS.ProcessEnv {
  try {
    return parseEnv(readFileSync(file, 'utf8')) as NodeJS.ProcessEnv
  } catch {
    // Then the application could not read it either.
    return {}
  }
}
