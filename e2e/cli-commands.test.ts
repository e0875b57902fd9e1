/** What only a real process shows: its streams, its signals, and that it exits by itself. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { ROOT, run } from './support/programs.ts'

const BIN = join(ROOT, 'dist/cli.mjs')
const cwd = join(ROOT, 'fixtures/shell')

/** Resolves once the command has printed a line. */
async function start(...args: string[]) {
  const child = spawn(process.execPath, [BIN, ...args], { cwd, stdio: ['ignore', 'pipe', 'inherit'] })
  onTestFinished(() => void child.kill('SIGKILL'))
  const exited = once(child, 'exit')
  const { value: line } = await createInterface(child.stdout)[Symbol.asyncIterator]().next()
  return { child, exited, line }
}

test('a script on standard input stops at its first error', async () => {
  const golden = readFileSync(join(cwd, 'golden/stops.txt'), 'utf8').replace('stops.sql', 'stdin')
  const [stdout, stderr] = golden.split('--- standard error\n')
  const input = readFileSync(join(cwd, 'stops.sql'), 'utf8')
  expect(await run(process.execPath, [BIN], { cwd, input })).toEqual({ status: 1, stdout, stderr })
})

test('serve answers at its URL, and ends on SIGTERM with a client connected', async () => {
  const { child, exited, line } = await start('serve')
  const client = new pg.Client(line)
  const lost = new Promise((resolve) => client.on('error', resolve))
  await client.connect()
  expect((await client.query('select 42 as n')).rows).toEqual([{ n: 42 }])
  child.kill('SIGTERM')
  expect(await lost).toMatchObject({ code: '57P01' })
  expect(await exited).toEqual([0, null])
})

test('run passes on a signal, and then the status', async () => {
  const program = `process.on('SIGTERM', () => process.exit(9)); console.log(process.env.PGHOST); setTimeout(() => {}, 60_000)`
  const { child, exited, line } = await start('run', '--', process.execPath, '-e', program)
  expect(line).toBe('127.0.0.1')
  child.kill('SIGTERM')
  expect(await exited).toEqual([9, null])
})
