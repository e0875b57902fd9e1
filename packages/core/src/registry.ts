/** Keeps the names of open databases unique. */

import { randomUUID } from 'node:crypto'
import { MayflyError } from '@mayfly/base'
import { type HostedDatabase, type HostedTemplate, hosts, type OpenOptions } from '@mayfly/host'

const NAME_PREFIX = 'mayfly_'

export function uniqueName(): string {
  return NAME_PREFIX + randomUUID().replaceAll('-', '')
}

export function openDatabase(
  findTemplate: () => HostedTemplate | Promise<HostedTemplate>,
  options: OpenOptions = {},
  name: string = uniqueName(),
): Promise<HostedDatabase> {
  const { names } = hosts()
  if (names.has(name)) {
    const message = `A test database named "${name}" is already open. Close it first, or leave out "name" to get a unique one.`
    throw new MayflyError('MAYFLY_NAME_IN_USE', message)
  }
  const release = (): void => void names.delete(name)
  const opening = Promise.resolve(findTemplate()).then((template) => hosts().open(template, name, options))
  opening.then((database) => Object.assign(database, { onClose: release }), release)
  names.set(name, opening)
  return opening
}
