import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { now, realTimers } from '@mayfly/base'

const HEARTBEAT_MS = 1000
/** A holder that has been silent for this long is taken for dead. If it was only busy, the cost is a second build. */
const STALE_MS = 20_000
const MS_PER_SECOND = 1000

/** Takes the lock, and returns what releases it; undefined if a live builder has it. Throws if it cannot be written. */
export function tryLock(path: string): (() => void) | undefined {
  try {
    writeFileSync(path, `${process.pid} ${hostname()}`, { flag: 'wx' })
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
    if (isAbandoned(path)) rmSync(path, { force: true, recursive: true })
    return undefined
  }

  let timer: NodeJS.Timeout
  const beat = (): void => {
    touch(path)
    timer = realTimers.setTimeout(beat, HEARTBEAT_MS).unref()
  }
  beat()
  return () => {
    realTimers.clearTimeout(timer)
    rmSync(path, { force: true })
  }
}

/** Marks a file as in use now, if that is allowed. */
export function touch(path: string): void {
  try {
    utimesSync(path, now() / MS_PER_SECOND, now() / MS_PER_SECOND)
  } catch {
    // A read-only cache still serves what it has.
  }
}

function isAbandoned(path: string): boolean {
  try {
    if (Math.abs(now() - statSync(path).mtimeMs) > STALE_MS) return true
    const [pid, host] = readFileSync(path, 'utf8').split(' ')
    if (host === hostname()) process.kill(Number(pid), 0)
    return false
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH'
  }
}
