import { MayflyError, OLDEST_IN_ENGINE } from '@mayfly/base'
import type { TestDb } from '@mayfly/core'
import { chooseProvider, nativeVersion } from '@mayfly/host'
import { type DatabaseSource, databaseSource, localDatabase } from '../database-source.ts'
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
  if (flags.single) {
    const db = await open(name)
    return { name, databases: new SingleServer(db), failure: crashOf(db) }
  }
  const databases = new ServedDatabases(tellingOfCrashes(open, tell), {
    ttlMs: millisecondsIn(flags.ttl),
    limit: flags.maxDatabases,
    onDiscard: (discarded, why) => tell(`discarded ${JSON.stringify(discarded)}: ${why}`),
  })
  return { name, databases, forks: databases.names }
}

/** A server that could only refuse from now on had better end, so that whatever supervises it notices. */
function crashOf(db: TestDb): Promise<never> {
  const failure = new Promise<never>((_, reject) => {
    localDatabase(db).onCrash = (cause) => {
      const message = `PostgreSQL crashed (${cause.message}), and its data is lost. Start the server again. With --data, it recovers from a crash with all that was committed.`
      reject(new MayflyError('MAYFLY_CRASHED', message, { cause }))
    }
  })
  // Nobody waits for it until the port is open.
  failure.catch(() => {})
  return failure
}

function tellingOfCrashes(open: DatabaseSource, tell: (news: string) => void): DatabaseSource {
  return async (name) => {
    const db = await open(name)
    localDatabase(db).onCrash = ({ message }) =>
      tell(
        `${JSON.stringify(db.name)} crashed (${message}), and its data is lost. It refuses clients until "mayfly reset"; the other databases are unharmed`,
      )
    return db
  }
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
