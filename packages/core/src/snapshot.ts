import { MayflyError } from '@mayfly/migrations'
import type { Locale, Template } from './backend.ts'
import type { Host } from './host/host.ts'

/**
 * All that it takes to open a database.
 * @internal
 */
export interface Origin {
  host: Host
  template: Template
  locale: Locale
}

/**
 * The committed state of a database at one moment. It outlives that database, and is freed like any other object.
 *
 * @example
 * const seeded = await db.snapshot()
 * await db.reset(seeded)
 * const copy = await createTestDb({ from: seeded })
 */
export interface Snapshot {
  readonly [Symbol.toStringTag]: 'Snapshot'
}

const origins = new WeakMap<object, Origin>()

/** @internal */
export function createSnapshot(origin: Origin): Snapshot {
  const snapshot: Snapshot = Object.freeze({ [Symbol.toStringTag]: 'Snapshot' as const })
  origins.set(snapshot, origin)
  return snapshot
}

/**
 * Undefined for anything that is not a snapshot.
 * @internal
 */
export function originOf(snapshot: unknown): Origin | undefined {
  return origins.get(snapshot as object)
}

/**
 * The origin's template, copied if it belongs to another host.
 * @internal
 */
export async function templateOn(host: Host, origin: Origin): Promise<Template> {
  if (origin.host === host) return origin.template
  return host.backend.importTemplate(await origin.template.export()).catch((cause) => {
    if (cause instanceof MayflyError) throw cause
    const message =
      'The snapshot cannot be used here. It stays on the server or the embedded engine where it was taken, so give both databases the same "server" option.'
    throw new MayflyError('MAYFLY_INVALID_ARGUMENT', message, { cause })
  })
}
