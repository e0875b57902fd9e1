/** Lets one process build a template on its worker thread, and others open databases from it there. */

import type { HostedTemplate, Internals } from '@mayfly/core'
import { TestDb, type TestDbOptions, templateFor, uniqueName, validateOptions } from '@mayfly/core'
import type { Host, TemplateId } from '@mayfly/host'
import { type HostAddress, hosts, idOf, type RemoteHost } from '@mayfly/host'
import type { Locale } from '@mayfly/wire'

/** Plain data, good for as long as the issuing process runs. */
export interface Ticket {
  address: HostAddress
  template: TemplateId
  locale: Locale
  name: string | undefined
  maxSize: number | undefined
}

/** Keeps the latest template for each set of options from being dropped. */
const issued = new WeakMap<TestDbOptions, HostedTemplate>()

export async function issueTicket(options: TestDbOptions): Promise<Ticket> {
  validateOptions(options)
  const hosted = await templateFor({ ...options, thread: 'worker' })
  issued.set(options, hosted)
  return {
    address: (hosted.host as RemoteHost).address,
    template: idOf(hosted.template),
    locale: hosted.locale,
    name: options.name,
    maxSize: options.maxSize,
  }
}

/**
 * A database in the ticket's state. A worker that runs several files gets the same one each time, reset: unless files
 * are isolated, the application's pool still has the first URL.
 */
export async function openByTicket({ address, template, locale, name, maxSize }: Ticket): Promise<TestDb> {
  const host = await hosts().at(address)
  const start = { host, template: host.template(template), locale }
  const reusable = hosts().singleton('reusable databases', () => new Map<Host, Internals>())
  const internals = reusable.get(host)
  if (internals?.start) {
    internals.start = start
    const db = TestDb.over(internals)
    await db.reset()
    return db
  }
  const db = await TestDb.open(name ?? uniqueName(), async () => start, { maxSize })
  reusable.set(host, TestDb.internals(db))
  return db
}
