import { POSTGRES_17 } from './postgres-17.ts'
import { POSTGRES_18 } from './postgres-18.ts'
import { POSTGRES_19 } from './postgres-19.ts'
import type { Release } from './release.ts'

const RELEASES = [POSTGRES_17, POSTGRES_18, POSTGRES_19]

export function releaseOf(postgres: string): Release {
  const release = RELEASES.find((each) => String(each.postgres) === postgres)
  if (!release) throw new Error(`no release of PGlite is described for PostgreSQL ${postgres}`)
  return release
}
