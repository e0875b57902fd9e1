import type { Attachment } from '@mayfly/core'

/** Lets go of the database once `ending` has succeeded, and reports as `pg` does: to the callback, or as a promise. */
export function releaseAfter(
  ending: Promise<void>,
  attachment: Attachment,
  callback?: (error: Error) => void,
): Promise<void> | undefined {
  const released = ending.then(() => attachment.release())
  if (!callback) return released
  // pg's types promise an error, but it passes none on success.
  released.then(() => (callback as () => void)(), callback)
  return undefined
}
