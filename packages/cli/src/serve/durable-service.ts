import { OLDEST_IN_ENGINE, POSTGRES_VERSIONS } from '@mayfly/base'
import { type HostedTemplate, readingOf, TestDb, templateFor, validateOptions } from '@mayfly/core'
import { namesIn } from '@mayfly/core/option-table'
import { chooseProvider, type Door, hosts } from '@mayfly/host'
import { DataFolder, DurableServer } from '@mayfly/provider-embedded/durable'
import { Refusal, type Template } from '@mayfly/wire'
import { misbehave } from '../database-source.ts'
import type { PlainOptions } from '../option-flags.ts'
import { FIRST_NAME, type Service, type ServiceFlags } from './service.ts'
import { SingleServer } from './single-server.ts'

/** The options that only say what a new folder is to hold. */
const INITIAL = ['from', ...namesIn('foundation', 'schema', 'steps')] as const
const NOT_IN_PREREQUISITE_STATE = '55000'
const NO_RESET = 'a server with --data is never reset; to start afresh, stop it and delete its folder'

/** `mayfly serve --data`. */
export async function openDurableService(
  options: PlainOptions,
  flags: ServiceFlags,
  tell: (news: string) => void,
): Promise<Service> {
  validateOptions(options)
  const folder = DataFolder.open(flags.data as string)
  try {
    const { db, server } = await startOn(folder, options, flags, tell)
    const single = new SingleServer(db)
    const databases = {
      enter: async () => withoutReset(await single.enter()),
      knowsRole: single.knowsRole.bind(single),
      close: () => single.close().finally(() => folder.close()),
    }
    return { name: db.name, databases, memory: folder, failure: server.failure }
  } catch (error) {
    folder.close()
    throw error
  }
}

async function startOn(
  folder: DataFolder,
  options: PlainOptions,
  flags: ServiceFlags,
  tell: (news: string) => void,
): Promise<{ db: TestDb; server: DurableServer }> {
  const { contents } = folder
  const initial = contents ? undefined : await templateFor(options)
  const { host, postgres } = initial ?? (await hostFor(folder, options))
  const name = options.name ?? contents?.database ?? FIRST_NAME
  const unused: string[] = INITIAL.filter((option) => options[option] !== undefined)
  if (name !== contents?.database) unused.push('name')
  if (contents && unused.length > 0)
    tell(`"${folder.path}" is not new, so these options are not applied to it: ${unused.join(', ')}`)

  const settings = Object.entries(options.settings ?? {}).map(([key, value]) => [key.toLowerCase(), String(value)])
  const server = await DurableServer.start(folder, host.provider, {
    sync: flags.sync ?? 'always',
    settings: Object.fromEntries(settings),
    maxSize: options.maxSize,
    initial: initial && { template: initial.template, database: name },
    tell,
  })
  // Its one fork is the server itself, and nothing else is ever asked of it.
  const template = { fork: () => server } as Pick<Template, 'fork'> as Template
  const hosted = { host, template, postgres, locale: options.locale ?? 'en-US', reading: readingOf(options) }
  const db = await TestDb.open(name, async () => hosted)
  misbehave(db, flags)
  return { db, server }
}

/** A folder keeps its own version, unless another is asked for. */
async function hostFor(folder: DataFolder, options: PlainOptions): Promise<Pick<HostedTemplate, 'host' | 'postgres'>> {
  const own = POSTGRES_VERSIONS.find((each) => each === folder.contents?.postgres && each >= OLDEST_IN_ENGINE)
  const choice = chooseProvider(false, options.postgres ?? (process.env.MAYFLY_POSTGRES ? undefined : own))
  folder.assertVersion(choice.postgres as number)
  return { host: await hosts().on('main', choice), postgres: choice.postgres }
}

function withoutReset(door: Door): Door {
  return {
    openSession: (startup, transport) => door.openSession(startup, transport),
    restart: () => Promise.reject(new Refusal(NOT_IN_PREREQUISITE_STATE, NO_RESET)),
  }
}
