import { resetDatabase } from '@mayfly/host'

export function runReset(url: string | undefined): Promise<void> {
  return resetDatabase(url ?? process.env.DATABASE_URL)
}
