/** Lets one process build a template on its worker thread, and others open databases from it there. */

import type { HostedTemplate, Internals } from '@mayfly/core'
import { TestDb, uniqueName } from '@mayfly/core'
import type { OpenOptions, TemplateId } from '@mayfly/host'
import { type HostAddress, hosts, idOf, type RemoteHost } from '@mayfly/host'
import type { Template } from '@mayfly/wire'

/** Plain data, good for as long as the issuing process runs. */
export interface Ticket extends Omit<HostedTemplate, 'host' | 'template'> {
  address: HostAddress
  template: TemplateId
  name: string | undefined
  opening: OpenOptions
}

/** The caller must hold on to `hosted`, which is dropped like any other object. */
export function issueTicket(hosted: HostedTemplate, name: string | undefined, opening: OpenOptions): Ticket {
  const { host, template, ...rest } = hosted
  return { ...rest, address: (host as RemoteHost).address, template: idOf(template), name, opening }
}

/** A new database in the ticket's state. */
export async function openByTicket(ticket: Ticket): Promise<TestDb> {
  const start = await startOf(ticket)
  return TestDb.open(ticket.name ?? uniqueName(), async () => start, ticket.opening)
}

/**
 * As `openByTicket`, but a worker that runs several files gets the same database each time, reset: unless files are
 * isolated, the application's pool still has the first URL.
 */
export async function reuseByTicket(ticket: Ticket): Promise<TestDb> {
  const last = hosts().singleton('reusable database', (): { key?: string; internals?: Internals } => ({}))
  const key = JSON.stringify([ticket.address, ticket.name, ticket.opening])
  if (last.internals?.start) {
    const db = TestDb.over(last.internals)
    if (last.key === key) {
      last.internals.start = await startOf(ticket)
      await db.reset()
      return db
    }
    // It is another project's, and may have the name or the port that this one needs.
    await db.closeWith({ quietly: true })
  }
  const db = await openByTicket(ticket)
  Object.assign(last, { key, internals: TestDb.internals(db) })
  return db
}

async function startOf({
  address,
  template,
  name: _name,
  opening: _opening,
  ...rest
}: Ticket): Promise<HostedTemplate> {
  const host = await hosts().at(address)
  // A handle drops its template when it is collected, and under Jest in band this thread is the template's owner.
  const handles = hosts().singleton('ticketed templates', () => new Map<TemplateId, Template>())
  const handle = handles.get(template) ?? host.template(template)
  handles.set(template, handle)
  return { ...rest, host, template: handle }
}
