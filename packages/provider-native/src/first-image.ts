import { join } from 'node:path'
import { type Locale, MAINTENANCE_DATABASE, SUPERUSER } from '@mayfly/wire'
import { Connector } from './connector.ts'
import type { Grounds } from './grounds.ts'
import type { Image } from './image.ts'
import { WAL_SEGMENT_MB } from './ledger.ts'
import { DEFAULTS, withSettings } from './settings.ts'
import { listDatabases } from './survey.ts'

const DATABASE = 'mayfly'
/** From 18, they are on unless this says otherwise, and then every first read of a row is logged. */
const FIRST_WITH_CHECKSUMS = 18

/** Runs `initdb`, and adds an empty test database. */
export async function firstImage(grounds: Grounds, locale: Locale): Promise<Image> {
  const { site, english, installation } = grounds
  if (locale !== 'C') await english.prepare?.()
  const folder = grounds.newFolder(0)
  await site.run(join(grounds.programs({}), 'initdb'), [
    ...['-D', folder.path, '--username', SUPERUSER, '--auth=reject', '--encoding=UTF8', '--no-sync'],
    `--wal-segsize=${WAL_SEGMENT_MB}`,
    ...(installation.version >= FIRST_WITH_CHECKSUMS ? ['--no-data-checksums'] : []),
    ...(locale === 'C' ? ['--locale=C'] : english.flags),
  ])
  const bare = withSettings(
    { ...folder.read(), database: DATABASE, otherDatabases: [], locale, extensions: {} },
    DEFAULTS,
  )
  await folder.become(bare)
  const postmaster = await grounds.start(folder, bare)
  const otherDatabases = await new Connector(grounds, postmaster).asSuperuser(MAINTENANCE_DATABASE, async (run) => {
    const others = await listDatabases(run)
    await run(`create database ${DATABASE}`)
    return others
  })
  if (!(await postmaster.stop('fast'))) throw new Error(postmaster.lastWords)
  const image = { ...bare, ...folder.read(), otherDatabases }
  await folder.remove()
  return image
}
