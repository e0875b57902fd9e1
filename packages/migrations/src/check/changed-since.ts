import { execFile } from 'node:child_process'
import { realpathSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { MayflyError } from '@mayfly/base'
import { accessing, MEBIBYTE, mentions, readScript, statPath } from '@mayfly/script'
import type { Migration } from '../folders/migration.ts'

const GIT_LIMIT_MS = 120_000
const MAX_OUTPUT_BYTES = 512 * MEBIBYTE

/** Tells the files that differ from a git commit: edited, staged, renamed or untracked. */
export class Changes {
  /** Real paths. Anything that is not known to be unchanged counts as changed. */
  readonly #unchanged = new Set<string>()

  /** Each path may be in a repository of its own. */
  static async since(ref: string, paths: string[]): Promise<Changes> {
    const changes = new Changes()
    const roots = new Set<string>()
    for (const path of paths) {
      const folder = statPath(path).isDirectory() ? path : dirname(path)
      const root = await git(['rev-parse', '--show-toplevel'], folder, `needs a git repository around ${path}`)
      roots.add(realpathSync.native(root.replace(/\n$/, '')))
    }
    for (const root of roots) await changes.#read(ref, root)
    return changes
  }

  hasFile(file: string): boolean {
    return !this.#unchanged.has(accessing(file, () => realpathSync.native(file)))
  }

  /** By either direction's files, and what they include. */
  hasMigration({ file, up, down }: Migration): boolean {
    if (this.hasFile(file)) return true
    for (const script of [...up.scripts, ...(down?.scripts ?? [])]) {
      if (this.hasFile(script.start.file)) return true
      if (!mentions(script, '\\i')) continue
      for (const step of readScript(script)) if (step.kind === 'include' && this.hasFile(step.file)) return true
    }
    return false
  }

  async #read(ref: string, root: string): Promise<void> {
    const unknown = `"${ref}" names no commit. Give a branch, tag or hash, and in a shallow clone fetch it first`
    const commit = (
      await git(['rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{commit}`], root, unknown)
    ).trim()
    const list = async (args: string[]): Promise<string[]> => (await git(args, root, 'could not ask git')).split('\0')
    const differing = new Set(await list(['diff', '--name-only', '-z', '--no-renames', '--no-ext-diff', commit, '--']))
    for (const name of await list(['ls-tree', '-r', '-z', '--name-only', commit])) {
      if (!differing.has(name)) this.#unchanged.add(join(root, name))
    }
  }
}

function git(args: string[], cwd: string, problem: string): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile('git', args, { cwd, maxBuffer: MAX_OUTPUT_BYTES, timeout: GIT_LIMIT_MS }, (cause, stdout, stderr) => {
      if (!cause) return resolve(stdout)
      const [said] = stderr.trim().split('\n')
      const failed = cause.killed ? `had no answer from git within ${GIT_LIMIT_MS} ms. Use --since` : problem
      const fault = cause.code === 'ENOENT' ? 'needs git on the PATH. Install it, or use --since' : failed
      reject(
        new MayflyError('MAYFLY_INVALID_ARGUMENT', `--changed-since ${fault}${said ? ` (${said})` : ''}.`, { cause }),
      )
    })
  })
}
