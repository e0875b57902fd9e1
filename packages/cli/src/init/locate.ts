/** Settles which project is meant, and which of its paths build the schema. */
import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { statPath } from '@mayfly/script'
import { displayPath } from '../report/diagnostic.ts'
import { type Candidate, findCandidates, likeliest } from './find-migrations.ts'
import { section } from './instructions.ts'
import { readTree, type Tree } from './tree.ts'

const MAX_LISTED = 20

export interface Located {
  /** Its root is where the configuration belongs. */
  tree: Tree
  /** Empty unless the choice is clear. */
  paths: string[]
  /** The other places that may hold migrations. */
  others: Candidate[]
}

export function locate(given: string[]): Located {
  const paths = given.map((path) => resolve(path))
  const [first = process.cwd()] = paths
  const areFolders = given.map((path) => statPath(path).isDirectory())
  if (paths.length > 1 || areFolders[0] === false) return { tree: readTree(process.cwd()), paths, others: [] }

  const searched = readTree(first)
  const isProject = first === process.cwd() || ['package.json', '.git'].some((name) => existsSync(join(first, name)))
  const tree = isProject ? searched : readTree(process.cwd())
  const candidates = findCandidates(searched)
  const best = likeliest(candidates)
  // A folder that the user named, and that holds no other history, is taken at the user's word.
  const isMeant =
    !isProject &&
    (candidates.some(({ path }) => path === first) || !best.some(({ kind }) => kind === 'history' || kind === 'model'))
  if (isMeant) return { tree, paths, others: [] }
  if (best.length !== 1) return { tree, paths: [], others: candidates }
  return { tree, paths: [best[0].path], others: candidates.filter((each) => each !== best[0]) }
}

/** What to say when the choice is not clear. */
export function askForPath({ tree, others }: Located): string[] {
  const several = likeliest(others)
  const names = (several.length > 0 ? several : others).map(({ path }) => displayPath(path))
  const listed =
    names.length > MAX_LISTED ? [...names.slice(0, MAX_LISTED), `and ${names.length - MAX_LISTED} more`] : names
  const cut = tree.complete ? '' : ' The folder is too large to search in full.'
  if (several.length > 0) {
    const [, ...lines] = section(
      `mayfly: found several sets of migrations.${cut} Give one, or several in order: mayfly init PATH...`,
      listed,
    )
    return lines
  }
  const none = `mayfly: found no migrations.${cut} Give their folder, or a SQL file: mayfly init PATH`
  return [none, ...(listed.length > 0 ? section('These seem to be for tests, seeds or another database:', listed) : [])]
}
