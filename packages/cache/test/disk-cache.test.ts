import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, readFileSync, rmSync, truncateSync, utimesSync, writeFileSync } from 'node:fs'
import { hostname, tmpdir } from 'node:os'
import { join } from 'node:path'
import { beforeEach, expect, test, vi } from 'vitest'
import { DiskCache } from '../src/disk-cache.ts'

const codec = { encode: (text) => [text.slice(0, 1), text.slice(1)].map((piece) => Buffer.from(piece)), decode: String }
const key = (digit) => String(digit).repeat(64)
let folder = ''
const entry = (digit) => join(folder, `${key(digit)}.template`)
const age = (path, seconds) => utimesSync(path, Date.now() / 1000 - seconds, Date.now() / 1000 - seconds)

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'mayfly-'))
  return () => rmSync(folder, { recursive: true })
})

test('of those who ask at once, one builds', async () => {
  const build = vi.fn(() => new Promise((resolve) => setTimeout(resolve, 50, 'built')))
  const results = await Promise.all([1, 2, 3].map(() => new DiskCache(folder, codec).get(key(1), build)))
  expect(results).toEqual(['built', 'built', 'built'])
  expect(build).toHaveBeenCalledOnce()
  expect(readdirSync(folder)).toEqual([`${key(1)}.template`])
})

test('after a failed build, the next in line builds', async () => {
  const cache = new DiskCache(folder, codec)
  const results = await Promise.allSettled([
    cache.get(key(1), () => Promise.reject('no')),
    cache.get(key(1), async () => 'yes'),
  ])
  expect(results).toMatchObject([{ reason: 'no' }, { value: 'yes' }])
})

test.each([
  ['emptied', (path) => truncateSync(path, 0)],
  ['cut short', (path) => truncateSync(path, 6)],
  ['changed by one letter', (path) => writeFileSync(path, readFileSync(path, 'latin1').replace('f', 'g'), 'latin1')],
])('an entry that was %s is rebuilt and replaced', async (_, damage) => {
  const cache = new DiskCache(folder, codec)
  await cache.get(key(1), async () => 'first')
  damage(entry(1))
  expect(await cache.get(key(1), async () => 'second')).toBe('second')
  expect(await cache.get(key(1), async () => 'third')).toBe('second')
})

test('the lock of a dead process, or of a silent one elsewhere, is taken over', async () => {
  const dead = spawn(process.execPath, ['--version'])
  await once(dead, 'exit')
  writeFileSync(`${entry(1)}.lock`, `${dead.pid} ${hostname()}`)
  writeFileSync(`${entry(2)}.lock`, '1 another-machine')
  age(`${entry(2)}.lock`, 60)
  for (const digit of [1, 2])
    expect(await new DiskCache(folder, codec).get(key(digit), async () => 'built')).toBe('built')
})

test('a folder that cannot be written only costs a build each time', async () => {
  writeFileSync(join(folder, 'file'), '')
  const cache = new DiskCache(join(folder, 'file', 'cache'), codec)
  expect([await cache.get(key(1), async () => 'a'), await cache.get(key(1), async () => 'b')]).toEqual(['a', 'b'])
})

test('the least recently used and the long unused go, and files of others stay', async () => {
  const cache = new DiskCache(folder, codec, { bytes: 350, unusedMs: 1000_000 })
  const fill = (digit) => cache.get(key(digit), async () => 'x'.repeat(100))
  const present = () =>
    readdirSync(folder)
      .map((name) => name[0])
      .join('')
  writeFileSync(join(folder, 'notes.txt'), 'x'.repeat(1000))
  age(join(folder, 'notes.txt'), 5000)
  for (const digit of [1, 2, 3]) {
    await fill(digit)
    age(entry(digit), 100 - digit)
  }
  await fill(1)
  await fill(4)
  expect(present()).toBe('134n')
  for (const digit of [1, 3]) age(entry(digit), 5000)
  await fill(5)
  expect(present()).toBe('45n')
})
