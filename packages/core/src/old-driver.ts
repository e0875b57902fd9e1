import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

/** The first `pg` that takes a function as `stream`. */
const FIRST_WITH_STREAMS = { major: 8, minor: 9 } as const
/** A file that only `pg` has, under whatever name it was installed. */
const MARKER = join('lib', 'connection-parameters.js')

const oldByFolder = new Map<string, boolean>()
let projectsOwn: string[] | undefined

/** Whether the project's `pg`, or any that is loaded, is too old to connect in process. */
export function usesOldDriver(): boolean {
  projectsOwn ??= findProjectsOwn()
  const loaded = Object.keys(createRequire(import.meta.url).cache).filter((file) => file.endsWith(MARKER))
  return [...projectsOwn, ...loaded.map((file) => dirname(dirname(file)))].some(isOld)
}

function findProjectsOwn(): string[] {
  try {
    return [dirname(createRequire(join(process.cwd(), 'package.json')).resolve('pg/package.json'))]
  } catch {
    return []
  }
}

function isOld(folder: string): boolean {
  if (!oldByFolder.has(folder)) oldByFolder.set(folder, readIsOld(folder))
  return oldByFolder.get(folder) as boolean
}

function readIsOld(folder: string): boolean {
  try {
    const [major, minor] = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
      .version.split('.')
      .map(Number)
    return (major - FIRST_WITH_STREAMS.major || minor - FIRST_WITH_STREAMS.minor) < 0
  } catch {
    return false
  }
}
