import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, run } from './support/programs.ts'

const { bin, version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
const BIN = join(ROOT, bin.mayfly)
const cwd = join(ROOT, 'fixtures/check')
const mayfly = (...args: string[]) => run(process.execPath, [BIN, ...args], { cwd })

test('the built command is a Node script that knows its version', async () => {
  expect(readFileSync(BIN, 'utf8')).toMatch(/^#!\/usr\/bin\/env node\n/)
  expect(await mayfly('--version')).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' })
})

test('it reports faults, and exits by itself with status 1', async () => {
  const stdout = readFileSync(join(cwd, 'golden/down.txt'), 'utf8')
  expect(await mayfly('check', 'down', '--down')).toEqual({ status: 1, stdout, stderr: '' })
})

test('a wrong call gives one line and status 2', async () => {
  const stderr = expect.stringMatching(/^mayfly: nowhere does not exist.*\n$/)
  expect(await mayfly('check', 'nowhere')).toEqual({ status: 2, stdout: '', stderr })
})
