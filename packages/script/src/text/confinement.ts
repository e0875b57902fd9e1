/** Keeps every reader of users' files within one folder, for a thread that is given its paths by someone less trusted. */
import { existsSync, realpathSync } from 'node:fs'
import { dirname, isAbsolute, relative, sep } from 'node:path'
import { MayflyError, type Position } from '@mayfly/base'

let root: string | undefined

/** Holds for this thread, until the function that it returns is called. */
export function confineReading(folder: string): () => void {
  const earlier = root
  root = realpathSync.native(folder)
  return () => {
    root = earlier
  }
}

/** A path that does not exist is judged by its folder, so that the answer tells nothing of what is outside. */
export function mayRead(path: string): boolean {
  if (root === undefined) return true
  try {
    // The native one takes `link/..` as opening the file would.
    const way = relative(root, realpathSync.native(path))
    return way.split(sep)[0] !== '..' && !isAbsolute(way)
  } catch {
    return !existsSync(path) && dirname(path) !== path && mayRead(dirname(path))
  }
}

export function outsideProject(path: string, location?: Position): MayflyError {
  const message = `${path} leads outside the project, ${root}, and is not read. Copy it in, or start with a wider --project.`
  return new MayflyError('MAYFLY_OUTSIDE_PROJECT', message, { location })
}
