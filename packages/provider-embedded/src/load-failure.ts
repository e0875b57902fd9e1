import { readFileSync } from 'node:fs'
import { MayflyError, messageOf } from '@mayfly/base'
import type { Assets } from './assets.ts'

const KIB = 1024
/** V8 reserves this much around a WebAssembly memory, so that it need not check each access. */
const RESERVED_GIB = 10

/** Says why the engine did not start, and what to do. */
export function loadFailure(cause: unknown, { companion }: Assets): MayflyError {
  if (cause instanceof MayflyError) return cause
  const isOutOfAddresses = (cause as Error)?.name === 'RangeError' && /WebAssembly.*memory/i.test(messageOf(cause))
  const message = isOutOfAddresses
    ? `Mayfly could not reserve its memory (${messageOf(cause)}). Each engine takes ${RESERVED_GIB} GiB of addresses, though little RAM${describeLimit()}. Lift the limit with "ulimit -v unlimited", or run Node with --disable-wasm-trap-handler.`
    : `Mayfly could not load its PostgreSQL files (${messageOf(cause)}). If you bundle your code, mark "mayflydb" as external; otherwise reinstall ${companion ?? 'it'}.`
  return new MayflyError('MAYFLY_ENGINE_UNAVAILABLE', message, { cause })
}

function describeLimit(): string {
  try {
    const bytes = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1]
    return bytes ? `, and this process runs under "ulimit -v ${Number(bytes) / KIB}"` : ''
  } catch {
    // Only Linux has that file.
    return ''
  }
}
