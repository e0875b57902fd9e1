/** Lets one process build a template on its worker thread, and others open databases from it there. */

import { openDatabase } from '@mayfly/core'
import {
  type HostAddress,
  type HostedDatabase,
  type HostedTemplate,
  hosts,
  type OpenOptions,
  type Placement,
} from '@mayfly/host'

/** Plain data, good for as long as the issuing process runs and holds on to the template. */
export interface Ticket {
  template: Placement
  name: string | undefined
  opening: OpenOptions
  /** Where the run's `EnginePool` is asked for an engine, if the host is one. */
  pool?: HostAddress
}

/** A new database in the ticket's state. */
export async function openByTicket(ticket: Ticket): Promise<HostedDatabase> {
  return openDatabase(() => startOf(ticket), ticket.opening, ticket.name)
}

/**
 * As `openByTicket`, but a worker that runs several files gets the same database each time, reset: unless files are
 * isolated, the application's pool still has the first URL.
 */
export async function reuseByTicket(ticket: Ticket): Promise<HostedDatabase> {
  const last = hosts().singleton('reusable database', (): { key?: string; database?: HostedDatabase } => ({}))
  const key = JSON.stringify([ticket.template.address, ticket.name, ticket.opening])
  const start = last.database?.isOpen && last.key === key && (await startOf(ticket))
  // A new template may have had to go to another engine.
  if (start && start.host === last.database?.host) {
    await last.database.reset(start, { asStart: true })
    return last.database
  }
  // It may be another project's, and have the name or the port that this one needs.
  await last.database?.close({ quietly: true })
  return Object.assign(last, { key, database: await openByTicket(ticket) }).database
}

function startOf({ template, opening, pool }: Ticket): Promise<HostedTemplate> {
  // Only one engine can listen on a chosen port.
  return hosts().find(template, opening.port ? undefined : pool)
}
