import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { expect, test } from 'vitest'
import { output, temporaryFolder } from '../support/programs.ts'

/** Prints whether V8 had to compile the engine. With WAIT, it works until the code has been stored. */
const PROGRAM = `
  const { readdirSync } = require('node:fs')
  const { compile } = WebAssembly
  let compiled = false
  WebAssembly.compile = (bytes) => ((compiled ||= bytes.length > 1e6), compile(bytes))
  const isStored = () => readdirSync(process.env.MAYFLY_CACHE_DIR).some((name) => name.endsWith('.code'))
  require('mayflydb').withTestDb(async (db) => {
    const work = () => db.query('select count(*)::int as n from information_schema.columns')
    const until = Date.now() + Number(process.env.MS ?? 0)
    while (Date.now() < until || (process.env.WAIT && !isStored())) await work()
    console.log(compiled ? 'compiled' : 'loaded', (await db.query('select 6 * 7 as n')).rows[0].n)
  })`

const start = async (folder, env = {}, flags = []) =>
  (
    await output(process.execPath, [...flags, '-e', PROGRAM], {
      env: { MAYFLY_CACHE: '', MAYFLY_CACHE_DIR: folder.path, ...env },
    })
  ).trim()

test("optimised code is used again, unless it is damaged, others could write it, or V8's flags differ", async () => {
  using folder = temporaryFolder()
  expect(await start(folder, { WAIT: '1' })).toBe('compiled 42')
  const file = join(
    folder.path,
    readdirSync(folder.path).find((name) => name.endsWith('.code')),
  )
  expect(statSync(file).mode & 0o022).toBe(0)
  expect(await start(folder)).toBe('loaded 42')
  expect(await start(folder, {}, ['--no-wasm-bounds-checks'])).toBe('compiled 42')
  expect(await start(folder, {}, ['--disable-wasm-trap-handler'])).toBe('compiled 42')

  const good = readFileSync(file)
  const foreign = Buffer.alloc(good.length, 1)
  foreign.writeUInt32BE(crc32(foreign.subarray(4)))
  const flipped = Buffer.from(good)
  flipped[good.length >> 1] ^= 1
  for (const bytes of [flipped, foreign]) {
    writeFileSync(file, bytes)
    expect(await start(folder)).toBe('compiled 42')
  }
  writeFileSync(file, good)
  chmodSync(file, 0o666)
  expect(await start(folder)).toBe('compiled 42')
})

test('where V8 optimises nothing, nothing is stored, and the process lives', async () => {
  using folder = temporaryFolder()
  expect(await start(folder, { MS: '1000' }, ['--liftoff-only'])).toBe('compiled 42')
  expect(readdirSync(folder.path)).toEqual([])
})
