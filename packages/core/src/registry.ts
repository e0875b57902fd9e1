/** Keeps the names of open databases unique. */

import { randomUUID } from 'node:crypto'
import { MayflyError } from '@mayfly/base'
import type { CloseOptions, HostedDatabase, OpenOptions } from '@mayfly/host'
import { hosts } from '@mayfly/host'
import type { HostedTemplate } from './snapshot.ts'

const NAME_PREFIX = 'mayfly_'

const named = new WeakSet<HostedDatabase>()

export function uniqueName(): string {
  return NAME_PREFIX + randomUUID().replaceAll('-', '')
}

export function findDatabase(name: string): Promise<HostedDatabase> | undefined {
  return hosts().names.get(name)
}

export function openDatabase(
  name: string,
  findTemplate: () => Promise<HostedTemplate>,
  options: OpenOptions = {},
): Promise<HostedDatabase> {
  const { names } = hosts()
  if (names.has(name)) {
    const message = `A test database named "${name}" is already open. Close it first, or leave out "name" to get a unique one.`
    throw new MayflyError('MAYFLY_NAME_IN_USE', message)
  }
  const opening = findTemplate()
    .then(({ host, template }) => host.open(name, template, options))
    .then(
      (database) => {
        named.add(database)
        return database
      },
      (error) => {
        names.delete(name)
        throw error
      },
    )
  names.set(name, opening)
  return opening
}

export function closeDatabase(database: HostedDatabase, options?: CloseOptions): Promise<void> {
  if (named.delete(database)) hosts().names.delete(database.name)
  return database.close(options)
}
