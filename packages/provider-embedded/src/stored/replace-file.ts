import * as fs from 'node:fs'
import { dirname } from 'node:path'
import type { Writable } from 'node:stream'
import { MayflyError, messageOf, writeAtomically } from '@mayfly/base'

/** A reader, or a crash, finds either what was at `path` before or all that `write` gave. A link stays a link. */
export async function replaceFile(path: string, write: (output: Writable) => Promise<void>): Promise<void> {
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false })
    // A rename would replace a device, or a read-only file, without complaint.
    if (existing && !existing.isFile()) throw new Error('it is not a regular file')
    if (existing) fs.accessSync(path, fs.constants.W_OK)
    else fs.mkdirSync(dirname(path), { recursive: true })
    const target = existing ? fs.realpathSync(path) : path
    await writeAtomically(target, (draft) =>
      write(fs.createWriteStream(draft, { fd: fs.openSync(draft, 'wx', existing?.mode), flush: true })),
    )
  } catch (cause) {
    const message = `Cannot save to ${path} (${messageOf(cause)}). Nothing there has changed. Check the path, its permissions and the free space.`
    throw new MayflyError('MAYFLY_PATH_UNWRITABLE', message, { cause })
  }
}
