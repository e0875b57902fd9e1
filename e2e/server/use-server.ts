import { startNativePostgres } from '../support/native-postgres.ts'

/** Points every test of the project at one throwaway server, as a user's CI would. */
export async function setup(project): Promise<() => Promise<void>> {
  const native = await startNativePostgres()
  project.config.env.MAYFLY_SERVER_URL = native.url
  return native.stop
}
