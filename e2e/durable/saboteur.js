/**
 * Loaded into a server, to kill it at a chosen call on its files. SIGKILL alone leaves the kernel's cache whole, and so
 * tests no sync. A power cut also takes back what was written to some files since they were last synced.
 */
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { setFlagsFromString } from 'node:v8'

// The process will be dead before optimised code has paid for itself.
setFlagsFromString('--no-wasm-dynamic-tiering')
setFlagsFromString('--no-wasm-tier-up')

const { phase, at, powerCut } = JSON.parse(process.env.SABOTAGE)
const real = { ...fs }
const paths = new Map()
/** By path: the size at the last sync, and what has been overwritten since. */
const unsynced = new Map()
let isArmed = phase === 'recovery'
let calls = 0

process.on('SIGUSR2', () => {
  isArmed = true
})

const isLog = (path) => path.includes('pg_wal')

function count(during) {
  if (!isArmed || (phase !== 'recovery' && phase !== during) || ++calls < at) return
  if (powerCut !== undefined) [...unsynced].forEach(loseWrites)
  process.kill(process.pid, 'SIGKILL')
}

/** A bit of the seed decides for each file. */
function loseWrites([path, { size, overwritten }], index) {
  if ((powerCut >>> (index % 32)) & 1) return
  const descriptor = real.openSync(path, 'r+')
  for (const { bytes, position } of overwritten.toReversed())
    real.writeSync(descriptor, bytes, 0, bytes.length, position)
  real.ftruncateSync(descriptor, size)
}

function remember(descriptor, position, length) {
  const path = paths.get(descriptor)
  const { size, nlink } = real.fstatSync(descriptor)
  // The tables fit in the buffers, so only a checkpoint writes over a page.
  count(position >= size || length === Infinity ? undefined : isLog(path) ? 'transfers' : 'checkpoint')
  if (nlink === 0) return
  if (!unsynced.has(path)) unsynced.set(path, { size, overwritten: [] })
  const bytes = Buffer.alloc(Math.max(0, Math.min(length, size - position)))
  if (bytes.length > 0) real.readSync(descriptor, bytes, 0, bytes.length, position)
  unsynced.get(path).overwritten.push({ bytes, position })
}

function before(name, watch) {
  fs[name] = (...args) => {
    const path = typeof args[0] === 'number' ? paths.get(args[0]) : String(args[0])
    if (path?.includes('pgdata')) watch(...args)
    return real[name](...args)
  }
}

fs.openSync = (path, ...rest) => {
  const descriptor = real.openSync(path, ...rest)
  paths.set(descriptor, String(path))
  return descriptor
}
before('closeSync', (descriptor) => paths.delete(descriptor))
before('mkdirSync', () => count())
before('writeSync', (descriptor, _bytes, _offset, length, position) => remember(descriptor, position, length))
before('ftruncateSync', (descriptor, size) => remember(descriptor, size, Infinity))
before('fdatasyncSync', (descriptor) => {
  const path = paths.get(descriptor)
  // After a crash every file is synced, and those would take up all the kills.
  if (unsynced.has(path)) count(isLog(path) ? 'transfers' : 'checkpoint')
  unsynced.delete(path)
})
before('unlinkSync', (path) => {
  count(isLog(path) ? 'checkpoint' : undefined)
  unsynced.delete(path)
})
before('renameSync', (from, to) => {
  count()
  for (const [descriptor, path] of paths) if (path === from) paths.set(descriptor, to)
  unsynced.delete(to)
  if (unsynced.has(from)) unsynced.set(to, unsynced.get(from))
  unsynced.delete(from)
})
syncBuiltinESMExports()
