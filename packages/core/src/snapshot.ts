import type { Locale, Template } from './backend.ts'

export interface SnapshotContent {
  template: Template
  locale: Locale
}

const contents = new WeakMap<object, SnapshotContent>()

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

export function createSnapshot(content: SnapshotContent): Snapshot {
  const snapshot: Snapshot = Object.freeze({ [Symbol.toStringTag]: 'Snapshot' as const })
  contents.set(snapshot, content)
  return snapshot
}

/** Undefined for anything that is not a snapshot. */
export function contentOf(snapshot: unknown): SnapshotContent | undefined {
  return contents.get(snapshot as object)
}
