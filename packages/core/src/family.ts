import type { HostedDatabase, HostedTemplate, OpenOptions, Variables } from '@mayfly/host'
import type { TestDbOptions } from './options.ts'

/** What the runners and commands must know of a kind of database, beyond its host's messages. */
export interface Family<Db> {
  readonly variables: Variables
  /** Starts the host that `templateFor` will probably need, without waiting for it or hearing of a failure. */
  warmUp(options: TestDbOptions): void
  templateFor(options: TestDbOptions): Promise<HostedTemplate>
  openOptionsOf(options: TestDbOptions): OpenOptions
  assertMayLogIn(template: HostedTemplate, user: string): Promise<void>
  /** What users' code is given, with the driver of this copy of the package. */
  view(database: HostedDatabase): Db
  /** The name and the source of each of the user's functions that has one of these names, and may write. */
  functionSources(database: HostedDatabase, names: string[]): Promise<Array<{ name: string; source: string }>>
}
