/** Lets one process build a template on its worker thread, and others open databases from it there. */
import type { Locale } from '../backend.ts'
import { hosts } from '../host/hosts.ts'
import { type TestDbOptions, validateOptions } from '../options.ts'
import { uniqueName } from '../registry.ts'
import type { TemplateId } from '../remote/host-service.ts'
import { type HostAddress, idOf, type RemoteHost } from '../remote/remote-host.ts'
import type { Origin } from '../snapshot.ts'
import { originFor } from '../templates/templates.ts'
import { TestDb } from '../test-db.ts'

/** Plain data, good for as long as the offering process runs. */
export interface Offer {
  address: HostAddress
  template: TemplateId
  locale: Locale
  name: string | undefined
  maxSize: number | undefined
}

/** Keeps the latest template for each set of options from being dropped. */
const offered = new WeakMap<TestDbOptions, Origin>()

export async function offerTemplate(options: TestDbOptions): Promise<Offer> {
  validateOptions(options)
  const origin = await originFor({ ...options, thread: 'worker' })
  offered.set(options, origin)
  return {
    address: (origin.host as RemoteHost).address,
    template: idOf(origin.template),
    locale: origin.locale,
    name: options.name,
    maxSize: options.maxSize,
  }
}

/**
 * A database in the offer's state. A worker that runs several files gets the same one each time, reset: unless files
 * are isolated, the application's pool still has the first URL.
 */
export async function openOffered({ address, template, locale, name, maxSize }: Offer): Promise<TestDb> {
  const host = await hosts().at(address)
  const start = { host, template: host.template(template), locale }
  const { reusable } = hosts()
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
