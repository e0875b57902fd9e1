import { randomFillSync } from 'node:crypto'

/** Asking Node for a few bytes costs as much as asking for this many, and each `gen_random_uuid()` wants sixteen. */
const pool = new Uint8Array(4096)
let used = pool.length

export function fillRandomly(target: Uint8Array): number {
  if (target.length > pool.length) return randomFillSync(target).length
  if (used + target.length > pool.length) {
    randomFillSync(pool)
    used = 0
  }
  used += target.length
  target.set(pool.subarray(used - target.length, used))
  return target.length
}
