import { randomUUID } from 'node:crypto'
import * as fs from 'node:fs'
import { dirname, join } from 'node:path'
import type { Writable } from 'node:stream'
import { MayflyError, messageOf } from '@mayfly/base'

/** A reader, or a crash, finds either what was at `path` before or all that `write` gave. A link stays a link. */
export async function replaceFile(path: string, write: (output: Writable) => Promise<void>): Promise<void> {
  let temporary: string | undefined
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false })
    // A rename would replace a device, or a read-only file, without complaint.
    if (existing && !existing.isFile()) throw new Error('it is not a regular file')
    if (existing) fs.accessSync(path, fs.constants.W_OK)
    else fs.mkdirSync(dirname(path), { recursive: true })
    const target = existing ? fs.realpathSync(path) : path
    const name = join(dirname(target), `.mayfly-${randomUUID()}.tmp`)
    const fd = fs.openSync(name, 'wx', existing?.mode)
    temporary = name
    await write(fs.createWriteStream(name, { fd, flush: true }))
    fs.renameSync(name, target)
  } catch (cause) {
    if (temporary) fs.rmSync(temporary, { force: true })
    const message = `Cannot save to ${path} (${messageOf(cause)}). Nothing there has changed. Check the path, its permissions and the free space.`
    throw new MayflyError('MAYFLY_PATH_UNWRITABLE', message, { cause })
  }
}
