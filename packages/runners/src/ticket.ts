/** Lets one process build a template on its worker thread, and others open databases from it there. */

import type { HostedTemplate, Internals } from '@mayfly/core'
import { openOptionsOf, TestDb, type TestDbOptions, templateFor, uniqueName, validateOptions } from '@mayfly/core'
import type { Host, OpenOptions, TemplateId } from '@mayfly/host'
import { type HostAddress, hosts, idOf, type RemoteHost } from '@mayfly/host'

/** Plain data, good for as long as the issuing process runs. */
export interface Ticket extends Omit<HostedTemplate, 'host' | 'template'> {
  address: HostAddress
  template: TemplateId
  name: string | undefined
  opening: OpenOptions
}

/** Keeps the latest template for each set of options from being dropped. */
const issued = new WeakMap<TestDbOptions, HostedTemplate>()

export async function issueTicket(options: TestDbOptions): Promise<Ticket> {
  validateOptions(options)
  const hosted = await templateFor({ ...options, thread: 'worker' })
  issued.set(options, hosted)
  const { host, template, ...rest } = hosted
  return {
    ...rest,
    address: (host as RemoteHost).address,
    template: idOf(template),
    name: options.name,
    opening: openOptionsOf(options),
  }
}

/**
 * A database in the ticket's state. A worker that runs several files gets the same one each time, reset: unless files
 * are isolated, the application's pool still has the first URL.
 */
export async function openByTicket({ address, template, name, opening, ...rest }: Ticket): Promise<TestDb> {
  const host = await hosts().at(address)
  const start = { ...rest, host, template: host.template(template) }
  const reusable = hosts().singleton('reusable databases', () => new Map<Host, Internals>())
  const internals = reusable.get(host)
  if (internals?.start) {
    internals.start = start
    const db = TestDb.over(internals)
    await db.reset()
    return db
  }
  const db = await TestDb.open(name ?? uniqueName(), async () => start, opening)
  reusable.set(host, TestDb.internals(db))
  return db
}
