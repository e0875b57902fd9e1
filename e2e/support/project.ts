import { cpSync, linkSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { onTestFinished } from 'vitest'
import { ROOT, temporaryFolder } from './programs.ts'

/** Inside the checkout, so that the project finds Jest, Vitest and pg above it. */
const SCRATCH = join(ROOT, 'e2e/.scratch')

/** A project for one test. Returns its folder. */
export function createProject(fixture: string | undefined, files: Record<string, string> = {}): string {
  const folder = projectFolder(fixture, files)
  onTestFinished(() => folder[Symbol.dispose]())
  return folder.path
}

/** A fixture and some more files, with the built package in its node_modules. */
export function projectFolder(
  fixture: string | undefined,
  files: Record<string, string>,
): { path: string } & Disposable {
  const folder = temporaryFolder(SCRATCH)
  const place = (name: string): string => {
    mkdirSync(dirname(join(folder.path, name)), { recursive: true })
    return join(folder.path, name)
  }
  writeFileSync(place('package.json'), '{}')
  if (fixture) cpSync(join(ROOT, 'fixtures', fixture), folder.path, { recursive: true })
  for (const [name, text] of Object.entries(files)) writeFileSync(place(name), text)

  // Not a symbolic link: runners treat files outside node_modules as the user's own.
  cpSync(join(ROOT, 'package.json'), place('node_modules/mayflydb/package.json'))
  for (const entry of readdirSync(join(ROOT, 'dist'), { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name)
    if (entry.isFile()) linkSync(path, place(join('node_modules/mayflydb', relative(ROOT, path))))
  }
  return folder
}
