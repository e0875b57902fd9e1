import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { findBinaries } from '@mayfly/provider-native'
import pg from 'pg'
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest'
import {
  type NativeOptions,
  type NativePostgres,
  SERVER_VERSION,
  startNativePostgres,
} from '../support/native-postgres.ts'
import { ROOT, run } from '../support/programs.ts'

const PRELUDE = `import assert from 'node:assert/strict'; import { createTestDb, withTestDb } from 'mayflydb';`
const POLLING = { timeout: 60_000, interval: 20 }

export const until = (condition) => vi.waitUntil(condition, POLLING)
export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It succeeded')),
    (error) => error,
  )

/** The version of the binaries that `startNativePostgres` takes by default. */
export const USUAL_VERSION = SERVER_VERSION ?? 19

/** A server of this version, in the locale that every version has. */
export function ofVersion(version: number, ...initdbFlags: string[]): NativeOptions {
  return {
    binaries: version === USUAL_VERSION ? undefined : findBinaries(version),
    initdbFlags: ['--locale=C', ...initdbFlags],
  }
}

/** A server for the tests of one file, and ways to use it. */
export function useNative(options?: () => NativeOptions) {
  let native: NativePostgres
  beforeAll(async () => {
    native = await startNativePostgres(options?.())
  })
  afterAll(() => native?.stop())

  async function sql(text: string, database = 'postgres') {
    const client = new pg.Client({ ...native.config, database })
    await client.connect()
    return (await client.query({ text, rowMode: 'array' }).finally(() => client.end())).rows?.flat()
  }
  const env = () => ({ MAYFLY_SERVER_URL: native.url })
  const argsFor = (script: string) => ['--input-type=module', '-e', PRELUDE + script]

  return {
    sql,
    env,
    url: (parts = {}) => Object.assign(new URL(native.url), parts).href,
    /** All but PostgreSQL's own. */
    databases: () => sql("select datname from pg_database where datname !~ '^(postgres|template[01])$' order by 1"),
    /** Runs a script on the built package, to its end. */
    script: (script: string, more = {}) => run(process.execPath, argsFor(script), { env: { ...env(), ...more } }),
    mayfly: (...args: string[]) => run(process.execPath, ['dist/cli.mjs', ...args], { env: env() }),

    /** Starts a script, which can wait for its input to end. `lines` grows as it prints. */
    start(script: string) {
      const child = spawn(process.execPath, argsFor(script), {
        cwd: ROOT,
        env: { ...process.env, ...env() },
        stdio: ['pipe', 'pipe', 'inherit'],
      })
      onTestFinished(() => void child.kill('SIGKILL'))
      const lines: string[] = []
      createInterface(child.stdout).on('line', (line) => lines.push(line))
      return { child, lines, ended: once(child, 'close').then(([code, signal]) => code ?? signal) }
    },
  }
}

export const WAIT_FOR_INPUT = `await new Promise((resolve) => process.stdin.on('end', resolve).resume());`
