import type { PostgresVersion } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import type { Host } from '@mayfly/host'
import type { Reading } from '@mayfly/migrations'
import type { Locale, Template } from '@mayfly/wire'

/**
 * All that it takes to open a database.
 * @internal
 */
export interface HostedTemplate {
  host: Host
  template: Template
  locale: Locale
  /** Undefined on an existing server whose version nobody asked for. */
  postgres: PostgresVersion | undefined
  /** For `db.load`. */
  reading: Reading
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
  /** Tells a snapshot from other objects. */
  readonly [Symbol.toStringTag]: 'Snapshot'
}

const templates = new WeakMap<object, HostedTemplate>()

/** @internal */
export function createSnapshot(hosted: HostedTemplate): Snapshot {
  const snapshot: Snapshot = Object.freeze({ [Symbol.toStringTag]: 'Snapshot' as const })
  templates.set(snapshot, hosted)
  return snapshot
}

/**
 * Undefined for anything that is not a snapshot.
 * @internal
 */
export function templateOf(snapshot: unknown): HostedTemplate | undefined {
  return templates.get(snapshot as object)
}

/**
 * The template, copied if it belongs to another host.
 * @internal
 */
export async function templateOn(host: Host, hosted: HostedTemplate): Promise<Template> {
  if (hosted.host === host) return hosted.template
  return host.provider.importTemplate(await hosted.template.export()).catch((cause) => {
    if (cause instanceof MayflyError) throw cause
    const message =
      'The snapshot cannot be used here. It stays on the server or the version where it was taken, so give both databases the same "server" and "postgres" options.'
    throw new MayflyError('MAYFLY_INVALID_ARGUMENT', message, { cause })
  })
}
