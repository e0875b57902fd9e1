import { closedError, MayflyError } from '@mayfly/base'
import type { HostedDatabase } from '@mayfly/host'
import { hosts, inProcessConfig } from '@mayfly/host'
import type { PoolConfig } from 'pg'
import { databaseNameProblem } from './option-table.ts'
import { templateFor } from './postgres/template.ts'
import { openDatabase } from './registry.ts'

const SCHEME = 'mayfly:'
const MAYFLY_URL = /^mayfly:\/\/(?:([^:@/?#]*)(?::[^@/?#]*)?@)?([^@/?#]*)\/?(?:\?([^#]*))?$/
/** The query parameters that mean something without a network. */
const PARAMETERS = [
  'application_name',
  'options',
  'statement_timeout',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
]

/** One client's, pool's or ORM's hold on a `mayfly://` name. */
export interface Attachment {
  readonly config: PoolConfig
  /** Safe to call twice. */
  release(): Promise<void>
}

/** Those who have named one database. */
interface Holders {
  count: number
  /** The database, if it was made for them and so ends with them. */
  implicit?: Promise<HostedDatabase>
}

const holdersByName = new Map<string, Holders>()

export function isMayflyUrl(value: unknown): value is string {
  return typeof value === 'string' && value.startsWith(SCHEME)
}

/** Each connection goes to the database that has the name at that moment, so a pool may be made before its database. */
export function attach(url: string): Attachment {
  const { name, overrides } = parseUrl(url)
  const holders = holdersByName.get(name) ?? { count: 0 }
  holdersByName.set(name, holders)
  holders.count++
  let connectedBefore = false
  let released = false

  async function resolve(): Promise<HostedDatabase> {
    const open = hosts().names.get(name)
    // An empty database in place of the closed one would only give a puzzling "relation does not exist".
    if (!open && (connectedBefore || released)) throw closedError(name)
    connectedBefore = true
    if (open) return open
    holders.implicit = openDatabase(() => templateFor({}), {}, name)
    return holders.implicit
  }

  async function release(): Promise<void> {
    if (released) return
    released = true
    if (--holders.count > 0) return
    holdersByName.delete(name)
    await holders.implicit?.then(
      (database) => database.close(),
      () => {},
    )
  }

  return { config: { ...inProcessConfig(name, async () => (await resolve()).doorway), ...overrides }, release }
}

function parseUrl(url: string): { name: string; overrides: PoolConfig } {
  const refuse = (problem: string): MayflyError =>
    new MayflyError('MAYFLY_INVALID_URL', `The address "${url}" ${problem}. Write mayfly://NAME or mayfly://ROLE@NAME.`)
  const decode = (text: string): string => {
    try {
      return decodeURIComponent(text)
    } catch {
      throw refuse('has a malformed % escape')
    }
  }
  const [matched, role, encodedName, query] = MAYFLY_URL.exec(url) ?? []
  if (!matched) throw refuse('is malformed')
  const name = decode(encodedName)
  const problem = databaseNameProblem(name)
  if (problem) throw refuse(`has a name that ${problem}`)
  const parameters = [...new URLSearchParams(query)].filter(([key]) => PARAMETERS.includes(key))
  return { name, overrides: { ...Object.fromEntries(parameters), ...(role && { user: decode(role) }) } }
}
