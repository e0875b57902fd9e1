/**
 * Test runners kill their workers as soon as the tests end. So a database that is to be kept is copied to a process of
 * its own, which all the workers of a project share. There is one for each version of PostgreSQL.
 */

import { join } from 'node:path'
import { cacheDirectory, DEFAULT_POSTGRES, MS_PER_MINUTE, type PostgresVersion } from '@mayfly/base'
import {
  announce,
  dismissHelper,
  type HostedTemplate,
  hosts,
  joinHelper,
  providerFor,
  serveOwnHost,
} from '@mayfly/host'

export const KEEP_MINUTES = 60

interface Job {
  postgres: PostgresVersion
  /** For its card. With no cache folder, each worker has a keeper of its own. */
  file: string | undefined
}

const joined = new Map<PostgresVersion, ReturnType<typeof joinHelper>>()

/** Gives the copy's URL, and the keeper's process id unless a server keeps the copy. */
export async function keep(name: string, template: HostedTemplate): Promise<{ url: string; pid?: number }> {
  const { line, abilities } = template.host
  const url = await line.ask('keep', [template.id, KEEP_MINUTES * MS_PER_MINUTE])
  if (url) return { url }
  const postgres = abilities.version ?? DEFAULT_POSTGRES
  const directory = cacheDirectory()
  const job: Job = { postgres, file: directory && join(directory, `keeper-${postgres}.json`) }
  async function copy(): Promise<{ url: string; pid: number }> {
    const joining = joined.get(postgres) ?? joinHelper('runKeeper', job)
    joined.set(postgres, joining)
    const { host: keeper, pid } = await joining
    return { url: (await hosts().open(await keeper.adopt(template), name, { isLasting: true })).url, pid }
  }
  return copy().catch(() => {
    // It has ended, or it is of another build.
    joined.delete(postgres)
    if (job.file) dismissHelper(job.file)
    return copy()
  })
}

export async function runKeeper({ postgres, file }: Job): Promise<void> {
  const timer = setTimeout(() => process.exit(), KEEP_MINUTES * MS_PER_MINUTE)
  const isChosen = await announce(file, async () => {
    const { server, address } = await serveOwnHost(await providerFor({ server: undefined, postgres }))
    server.on('connection', () => timer.refresh())
    return address
  })
  if (!isChosen) process.exit()
}
