/** The open databases of this process, by name and by password, and the port on which they all listen. */
import { randomUUID } from 'node:crypto'
import { MayflyError } from '@mayfly/migrations'
import type { Template } from './backend.ts'
import { Database } from './database.ts'
import { messageOf } from './errors.ts'
import { listen, wrongPassword } from './listener.ts'

const NAME_PREFIX = 'mayfly_'

/** A name is taken from the moment it is asked for, while its template may still be building. */
const byName = new Map<string, Promise<Database>>()
const byPassword = new Map<string, Database>()
let listening: Promise<void> | undefined
/** Where listening is forbidden, as in some sandboxes, in-process connections still work. */
let port: number | MayflyError = 0

export function uniqueName(): string {
  return NAME_PREFIX + randomUUID().replaceAll('-', '')
}

export function findDatabase(name: string): Promise<Database> | undefined {
  return byName.get(name)
}

export function openDatabase(name: string, findTemplate: () => Promise<Template>): Promise<Database> {
  if (byName.has(name)) {
    const message = `A test database named "${name}" is already open. Close it first, or leave out "name" to get a unique one.`
    throw new MayflyError('MAYFLY_NAME_IN_USE', message)
  }
  listening ??= startListening()
  const opening = Promise.all([findTemplate(), listening]).then(
    ([template]) => {
      const database = new Database(name, template)
      byPassword.set(database.password, database)
      return database
    },
    (error) => {
      byName.delete(name)
      throw error
    },
  )
  byName.set(name, opening)
  return opening
}

export function closeDatabase(database: Database): Promise<void> {
  if (byPassword.delete(database.password)) byName.delete(database.name)
  return database.close()
}

/** The port, or why there is none. Known once a database has been opened. */
export function listenerPort(): number | MayflyError {
  return port
}

async function startListening(): Promise<void> {
  try {
    port = await listen(({ user, password }) => {
      const database = byPassword.get(password)
      if (!database) throw wrongPassword(user)
      return database
    })
  } catch (cause) {
    const message = `Mayfly could not listen on loopback (${messageOf(cause)}), so there is no URL. Connect through db.config or db.pool.`
    port = new MayflyError('MAYFLY_CANNOT_LISTEN', message, { cause })
  }
}
