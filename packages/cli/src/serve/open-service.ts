import { MayflyError, OLDEST_IN_ENGINE } from '@mayfly/base'
import { chooseProvider, nativeVersion } from '@mayfly/host'
import { databaseSource } from '../database-source.ts'
import { millisecondsIn } from '../flag-values.ts'
import type { PlainOptions } from '../option-flags.ts'
import { ServedDatabases } from './served-databases.ts'
import { FIRST_NAME, type Service, type ServiceFlags } from './service.ts'
import { SingleServer } from './single-server.ts'

/** `tell` takes a line for the user. */
export async function openService(
  options: PlainOptions,
  flags: ServiceFlags,
  tell: (news: string) => void,
): Promise<Service> {
  const { name = FIRST_NAME } = options
  if (flags.data || flags.single) assertEmbedded(options, flags.data ? '--data' : '--single')
  if (flags.data) return (await import('./durable-service.ts')).openDurableService(options, flags, tell)
  const open = await databaseSource(options, flags)
  if (flags.single) return { name, databases: new SingleServer(await open(name)) }
  const databases = new ServedDatabases(open, {
    ttlMs: millisecondsIn(flags.ttl),
    limit: flags.maxDatabases,
    onDiscard: (discarded, why) => tell(`discarded ${JSON.stringify(discarded)}: ${why}`),
  })
  return { name, databases, forks: databases.names }
}

/** Elsewhere, a fork is one database among others' on a server, under a name of Mayfly's. */
function assertEmbedded({ server, postgres }: PlainOptions, flag: string): void {
  const choice = chooseProvider(server, postgres)
  if (choice.server !== undefined) {
    const source = server ? 'Leave out --server and the key "server"' : 'Unset MAYFLY_SERVER_URL'
    const message = `${flag} runs a server of its own, and cannot use an existing one. ${source}, or connect to that server itself.`
    throw new MayflyError('MAYFLY_SERVER_UNSUPPORTED', message)
  }
  if (nativeVersion(choice)) {
    const message = `${flag} needs the embedded engine, which has PostgreSQL ${OLDEST_IN_ENGINE} and later, not ${choice.postgres}. Choose one of those with --postgres.`
    throw new MayflyError('MAYFLY_SERVER_UNSUPPORTED', message)
  }
}
