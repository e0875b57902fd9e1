/** A database is Mayfly's only if its comment says so, and names it. One that a user copied or renamed is not. */

import { randomUUID } from 'node:crypto'
import { quoteName, quoteText } from '@mayfly/wire'
import type { Admin } from './admin-connection.ts'

/** Times are the server's, in milliseconds since 1970. */
export type Mark =
  /** Lasts as long as the lease with that id. Servers hold marks with these names, so they stay. */
  { kind: 'run'; run: number } | { kind: 'template'; lock: number; usedAt: number } | { kind: 'kept'; until: number }

/** With its oid, since a name may pass to another database. */
export interface DatabaseRef {
  name: string
  oid: string
}

export interface Listed extends DatabaseRef {
  /** Undefined unless it is Mayfly's. */
  mark: Mark | undefined
  /** Whether the URL's user owns it, and whether that user has the owner's rights. */
  isOwn: boolean
  mayDrop: boolean
}

const PREFIX = 'mayflydb:'
const NUMBERS: Record<Mark['kind'], string[]> = { run: ['run'], template: ['lock', 'usedAt'], kept: ['until'] }
const LIST = `
  select datname, oid, coalesce(shobj_description(oid, 'pg_database'), ''),
    pg_get_userbyid(datdba) = current_user, pg_has_role(datdba, 'usage')
  from pg_database where $1 in ('', datname::text) order by datname`

export function newName(purpose: 'ready' | 'snapshot' | 'spent' | 'kept'): string {
  return `mayfly_${purpose}_${randomUUID().replaceAll('-', '')}`
}

export function marking(name: string, mark: Mark): string {
  const comment = PREFIX + JSON.stringify({ ...mark, name })
  return `comment on database ${quoteName(name)} is ${quoteText(comment)}`
}

/** For one transaction, so that the database is never without its mark. */
export function renaming(from: string, to: string, mark: Mark): string[] {
  return [`alter database ${quoteName(from)} rename to ${quoteName(to)}`, marking(to, mark)]
}

export function dropping(name: string): string {
  return `drop database if exists ${quoteName(name)} with (force)`
}

export async function listDatabases(admin: Admin, only: string = ''): Promise<Listed[]> {
  const rows = await admin.run({ text: LIST, values: [only] })
  return rows.map(([name, oid, comment, isOwn, mayDrop]) => ({
    name,
    oid,
    mark: readMark(name, comment),
    isOwn: isOwn === 't',
    mayDrop: mayDrop === 't',
  }))
}

export async function findDatabase(admin: Admin, name: string): Promise<Listed | undefined> {
  return (await listDatabases(admin, name))[0]
}

function readMark(name: string, comment: string): Mark | undefined {
  if (!comment.startsWith(PREFIX)) return undefined
  try {
    const mark = JSON.parse(comment.slice(PREFIX.length))
    const isWhole = NUMBERS[mark.kind as Mark['kind']].every((field) => Number.isSafeInteger(mark[field]))
    return isWhole && mark.name === name ? mark : undefined
  } catch {
    return undefined
  }
}
