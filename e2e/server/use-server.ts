import { SERVER_VERSION, startNativePostgres } from '../support/native-postgres.ts'

/** Points every test of the project at one throwaway server, as a user's CI would; or at a version that runs natively. */
export async function setup(project): Promise<(() => Promise<void>) | undefined> {
  if (SERVER_VERSION) {
    project.config.env.MAYFLY_POSTGRES = String(SERVER_VERSION)
    return undefined
  }
  const native = await startNativePostgres()
  project.config.env.MAYFLY_SERVER_URL = native.url
  return native.stop
}
