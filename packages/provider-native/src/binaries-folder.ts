/** Finds out what the folder in the option `binaries` holds, or says what is wrong with it. */
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { dirname, join } from 'node:path'
import { MayflyError, messageOf, POSTGRES_VERSIONS } from '@mayfly/base'
import { attempt } from '@mayfly/cache'
import { CATALOGS, isWhole, type Layout, programIn, usualLayout } from './layout.ts'

const OLDEST = Math.min(...POSTGRES_VERSIONS)
const ANSWER_LIMIT_MS = 10_000
const NEEDED = ['postgres', 'initdb']
const CLIENTS = ['psql', 'pg_dump', 'pg_config']
const OF_MYSQL = ['mysqld', 'mariadbd', 'mysql', 'mariadb']
const WHAT_TO_GIVE = 'Name the "bin" folder of an installed PostgreSQL server, such as /usr/lib/postgresql/16/bin'
/** Enough for the first line of the catalogs, which is `# PostgreSQL 15`. */
const HEADING_BYTES = 64

function unusableFolder(folder: string, problem: string, remedy: string): MayflyError {
  const message = `${folder}, from the option "binaries" or MAYFLY_BINARIES, ${problem}. ${remedy}.`
  return new MayflyError('MAYFLY_INVALID_OPTION', message)
}

/** It runs no program but `pg_config` unless something is wrong, since the server is slow to load. */
export function inspectFolder(folder: string): { layout: Layout; version: number } {
  assertPrograms(folder)
  const layout = layoutOf(folder)
  const version = (layout && versionOfCatalogs(layout)) || versionOfServer(folder)
  if (version < OLDEST)
    throw unusableFolder(folder, `holds PostgreSQL ${version}, which is too old`, `Install ${OLDEST} or later`)
  if (layout) return { layout, version }
  throw unusableFolder(
    folder,
    `holds PostgreSQL's programs, but Mayfly cannot find their "share" and "lib" folders`,
    'Name the "bin" folder inside the whole installation, or install its pg_config there',
  )
}

function assertPrograms(folder: string): void {
  const refuse = (problem: string, remedy: string = WHAT_TO_GIVE): never => {
    throw unusableFolder(folder, problem, remedy)
  }
  const has = (name: string, place: string = folder): boolean => fs.existsSync(programIn(place, name))
  try {
    fs.opendirSync(folder).closeSync()
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException
    if (code !== 'ENOENT' && code !== 'ENOTDIR') refuse(`cannot be read (${messageOf(error)})`)
    if (!fs.existsSync(folder)) refuse('does not exist')
    refuse('is a file, not a folder', has('postgres', dirname(folder)) ? `Name ${dirname(folder)}` : WHAT_TO_GIVE)
  }
  if (!has('postgres')) {
    const bin = join(folder, 'bin')
    if (has('postgres', bin)) refuse('is the folder above the programs', `Name ${bin}`)
    if (CLIENTS.some((name) => has(name))) refuse(`holds PostgreSQL's client tools, but not its server, "postgres"`)
    if (OF_MYSQL.some((name) => has(name) || has(name, bin))) refuse('holds MySQL or MariaDB, not PostgreSQL')
    if (fs.existsSync(join(folder, 'PG_VERSION'))) refuse("holds a server's data, not its programs")
  }
  for (const name of NEEDED) {
    const program = programIn(folder, name)
    if (!attempt(() => fs.statSync(program).isFile())) refuse(`has no program "${name}"`)
    try {
      fs.accessSync(program, fs.constants.X_OK)
    } catch {
      refuse(`has a "${name}" that is not executable`, `Run chmod +x ${program}, on a disk that is not mounted noexec`)
    }
  }
}

function layoutOf(folder: string): Layout | undefined {
  const config = programIn(folder, 'pg_config')
  const answer = fs.existsSync(config) ? ask(config, ['--bindir', '--sharedir', '--pkglibdir']).stdout : ''
  const [bin, share, modules] = answer.split(/\r?\n/)
  if (modules && isWhole({ bin, share, modules })) return { bin, share, modules }
  // The folder may hold only links to the programs.
  return usualLayout(fs.realpathSync(folder)) ?? usualLayout(dirname(fs.realpathSync(programIn(folder, 'postgres'))))
}

function versionOfCatalogs({ share }: Layout): number | undefined {
  const heading = Buffer.alloc(HEADING_BYTES)
  const descriptor = fs.openSync(join(share, CATALOGS), 'r')
  try {
    fs.readSync(descriptor, heading)
  } finally {
    fs.closeSync(descriptor)
  }
  return Number(/^# PostgreSQL (\d+)/.exec(heading.toString())?.[1])
}

function versionOfServer(folder: string): number {
  const { stdout, said } = ask(programIn(folder, 'postgres'), ['--version'])
  const version = /^postgres \(PostgreSQL\) (\d+)/.exec(stdout)?.[1]
  if (version) return Number(version)
  throw unusableFolder(folder, `has a "postgres" that does not give PostgreSQL's version (${said})`, WHAT_TO_GIVE)
}

function ask(program: string, args: string[]): { stdout: string; said: string } {
  const options = { encoding: 'utf8', timeout: ANSWER_LIMIT_MS, killSignal: 'SIGKILL', windowsHide: true } as const
  const { stdout, stderr, error } = spawnSync(program, args, options)
  const [firstLine] = (error?.message ?? `${stderr}${stdout}`).trim().split('\n')
  return { stdout: stdout ?? '', said: firstLine || 'it says nothing' }
}
