import * as fs from 'node:fs'
import { MayflyError, writeAtomically } from '@mayfly/base'

/** Replaces a file's content, so that a reader or a crash finds either the old or the new. A link stays a link. */
export function rewriteFile(path: string, bytes: Buffer, expected: Buffer): void {
  try {
    const target = fs.realpathSync(path)
    // A rename would replace a read-only file without complaint.
    fs.accessSync(target, fs.constants.W_OK)
    const { mode, uid, gid } = fs.statSync(target)
    writeAtomically(target, (draft) => {
      fs.writeFileSync(draft, bytes, { flag: 'wx', mode, flush: true })
      if (process.getuid?.() === 0) fs.chownSync(draft, uid, gid)
      fs.chmodSync(draft, mode)
      if (!fs.readFileSync(target).equals(expected)) throw new Error('it was changed meanwhile')
    })
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    const problem = `Cannot write the file (${code ?? message}), so it is left as it is. Check its permissions and its folder's, and run this again.`
    throw new MayflyError('MAYFLY_PATH_UNWRITABLE', problem, { cause })
  }
}
