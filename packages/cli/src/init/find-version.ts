/** Finds the major version of PostgreSQL that a project's containers and workflows pin. */
import { join, sep } from 'node:path'
import { list, pathFrom, readSmallFile, type Tree, upwardsFrom } from './tree.ts'

export interface Pin {
  version: number
  file: string
}

const MAX_FILES = 500
const CONTAINER_FILE = /^(.*compose.*\.ya?ml|(.*\.)?(Docker|Container)file(\..*)?)$/i
const WORKFLOW_FILE = /(^|\/)(\.github\/workflows\/[^/]+|\.circleci\/config|\.gitlab-ci)\.ya?ml$/
const ASIDE = /(^|\/)(examples?|fixtures?|docs?|templates?)\//
/** `${NAME:-16}` is 16 unless a `.env` says otherwise. */
const DEFAULTED = /\$\{\w+:?-([^{}]{0,100})\}/g
const SERVER_IMAGE = /(?<![\w.-])(?:postgres|postgresql|postgis):(\d{1,2})(?![\d:])(?=[.\s"'@-]|$)/
const EXTENSION_IMAGE = /\/(?:pgvector|timescaledb(?:-ha)?|paradedb|pgvecto-rs|[\w-]{0,40}-pg):[\w.-]{0,40}?pg(\d\d)\b/
const NAMES_AN_IMAGE = /^\s*(-\s|(image|name):|FROM\s)|docker run/i
const SET_UP_ACTION = /^\s*postgres(?:ql)?[-_ ]version:\s*["']?(\d\d)\b/i

/** The likeliest first: by nearness to the migrations, containers before workflows, and then by number. */
export function findPins(tree: Tree, migrations: string): Pin[] {
  const above = upwardsFrom(tree.root, tree.root).slice(1)
  const outside = above.flatMap((folder) => [folder, join(folder, '.github/workflows')])
  const listings = [...tree.listings, ...outside.map((folder) => [folder, list(folder)] as const)]
  const files = listings.flatMap(([folder, { files }]) =>
    files
      .filter((name) => CONTAINER_FILE.test(name) || (/\.ya?ml$/.test(name) && isWorkflow(join(folder, name))))
      .map((name) => join(folder, name))
      .filter((file) => !ASIDE.test(pathFrom(tree.root, file))),
  )
  const pins = files.slice(0, MAX_FILES).flatMap((file) => [...versionsIn(file)].map((version) => ({ version, file })))
  const votes = (pin: Pin): number => pins.filter(({ version }) => version === pin.version).length
  const nearness = ({ file }: Pin): number =>
    file.split(sep).findIndex((part, at) => part !== migrations.split(sep)[at])
  return pins.toSorted(
    (a, b) =>
      nearness(b) - nearness(a) || Number(isWorkflow(a.file)) - Number(isWorkflow(b.file)) || votes(b) - votes(a),
  )
}

function isWorkflow(file: string): boolean {
  return WORKFLOW_FILE.test(file.replaceAll(sep, '/'))
}

function versionsIn(file: string): Set<number> {
  const versions = readSmallFile(file)
    .split('\n')
    .map((line) => line.split('#')[0].replace(DEFAULTED, '$1'))
    .map((line) => (NAMES_AN_IMAGE.test(line) ? imageVersion(line) : SET_UP_ACTION.exec(line)?.[1]))
  return new Set(versions.filter(Boolean).map(Number))
}

function imageVersion(line: string): string | undefined {
  // A URL has the same shape: postgres://postgres:12@host.
  return line.includes('://') ? undefined : (SERVER_IMAGE.exec(line) ?? EXTENSION_IMAGE.exec(line))?.[1]
}
