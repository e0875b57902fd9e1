import { MayflyError, type PostgresVersion } from '@mayfly/base'
import { ServerProvider } from '@mayfly/provider-server'
import { SUPERUSER } from '@mayfly/wire'
import { HOST, type Postmaster, verifierOf } from './cluster.ts'
import { nativeFailure } from './errors.ts'
import { Roles } from './roles.ts'

export interface ServerParts {
  version: PostgresVersion
  /** The folder of its programs. */
  bin: string
  password: string
  postmaster: Postmaster
  english: string | undefined
}

/** The server provider words these for a server of the user's, with a URL to correct. */
const LOGIN_FAILURES = ['MAYFLY_SERVER_UNREACHABLE', 'MAYFLY_SERVER_LOGIN']

/** One running server, and the server provider on it. */
export class PrivateServer {
  readonly parts: ServerParts
  readonly provider: ServerProvider
  readonly roles: Roles
  /** How many of its databases are open. */
  load = 0
  /** Whether a template's steps are running on it. */
  isBuilding = false

  private constructor(parts: ServerParts, provider: ServerProvider, roles: Roles) {
    this.parts = parts
    this.provider = provider
    this.roles = roles
  }

  static async connect(parts: ServerParts): Promise<PrivateServer> {
    const { version, english } = parts
    const provider = new ServerProvider(urlOf(parts, 'postgres'), { postgres: version, english, isDisposable: true })
    return new PrivateServer(parts, provider, await Roles.of((...sql) => provider.run(...sql), version))
  }

  /** Mayfly logs in as the superuser, whose password a migration may have replaced. */
  async restorePassword(): Promise<void> {
    await this.provider.run(
      `alter role ${SUPERUSER} password '${verifierOf(this.parts.password)}' valid until 'infinity'`,
    )
  }

  /** Throws the error, or one in its place that suits a server of Mayfly's own. */
  readonly fail = (error: unknown): never => {
    const { version, postmaster } = this.parts
    const isAboutLogin = error instanceof MayflyError && LOGIN_FAILURES.includes(error.code)
    if (postmaster.isRunning && !isAboutLogin) throw error
    const state = postmaster.isRunning ? 'refuses connections' : 'has stopped'
    const problem = `The native server of "postgres: ${version}" ${state}. Run the tests again. Its log ends:\n${postmaster.lastWords}`
    throw nativeFailure(problem)
  }
}

export function urlOf({ password, postmaster }: ServerParts, database: string): string {
  return `postgres://${SUPERUSER}:${password}@${HOST}:${postmaster.port}/${database}?sslmode=disable`
}
