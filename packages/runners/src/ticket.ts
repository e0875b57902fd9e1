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
  /** Where the run's `EnginePool` is asked for an engine, if the host is one. */
  pool?: HostAddress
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
      const start = await startOf(ticket)
      // A new template may have had to go to another engine.
      if (start.host === last.internals.start.host) {
        last.internals.start = start
        await db.reset()
        return db
      }
    }
    // It may be another project's, and have the name or the port that this one needs.
    await db.closeWith({ quietly: true })
  }
  const db = await openByTicket(ticket)
  Object.assign(last, { key, internals: TestDb.internals(db) })
  return db
}

async function startOf(ticket: Ticket): Promise<HostedTemplate> {
  const { address: _address, template: _template, name: _name, opening, pool, ...rest } = ticket
  // Only one engine can listen on a chosen port.
  const { address, template } = pool && !opening.port ? await hosts().place(pool, ticket.template) : ticket
  const host = await hosts().at(address)
  if (pool && rest.postgres) hosts().borrow(rest.postgres, host)
  // A handle drops its template when it is collected, and under Jest in band this thread is the template's owner.
  const handles = hosts().singleton('ticketed templates', () => new Map<TemplateId, Template>())
  const handle = handles.get(template) ?? host.template(template)
  handles.set(template, handle)
  return { ...rest, host, template: handle }
}
