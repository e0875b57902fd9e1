import { statSync } from 'node:fs'
import { sep } from 'node:path'
import { loadPath } from '@mayfly/migrations'
import { Folder } from '@mayfly/migrations/tooling'
import type pg from 'pg'
import { Catalog } from './catalog.ts'
import type { Host, Project, SchemaDatabase } from './project.ts'

/** The project's database, as far as it could be built. */
export interface Schema {
  database: SchemaDatabase
  client: pg.Client
  catalog: Catalog
  /** It holds the migrations as they now are, so a name that it lacks is a fault. */
  isCurrent: boolean
}

export interface WorkspaceEvents {
  /** The options or the schema are new. */
  onChange(): void
  onProblem(error: Error): void
}

/** Polling works in every editor, and sees a checkout or a generator as well as a save. */
const POLL_MS = 1000

/** Keeps the configuration and the migrated schema in step with the files. */
export class Workspace {
  project: Project = {}
  schema: Schema | undefined
  /** Why the migrations did not apply. */
  failure: Error | undefined
  readonly #host: Host
  readonly #root: string | undefined
  readonly #events: WorkspaceEvents
  readonly #timer: NodeJS.Timeout
  #complaint: string | undefined
  #stamp: string | undefined
  #builds: Promise<void> = Promise.resolve()
  /** Closing it stops a slow migration that is no longer wanted. */
  #loading: SchemaDatabase | undefined
  #isClosed = false

  constructor(host: Host, root: string | undefined, events: WorkspaceEvents) {
    this.#host = host
    this.#root = root
    this.#events = events
    this.#timer = setInterval(() => this.refresh(), POLL_MS).unref()
    this.refresh()
  }

  /** Resolves once the builds asked for so far have ended. */
  get settled(): Promise<void> {
    return this.#builds
  }

  refresh(): void {
    this.#readProject()
    const { migrations = [], placeholders, historyTable } = this.project
    const stamp = JSON.stringify([migrations.map(stampOf), placeholders, historyTable])
    if (stamp === this.#stamp) return
    this.#stamp = stamp
    this.#builds = Promise.all([this.#builds, this.#loading?.close()])
      .then(() => (stamp === this.#stamp && !this.#isClosed ? this.#build(migrations) : undefined))
      .catch((error) => this.#events.onProblem(error))
  }

  isMigration(file: string): boolean {
    return (this.project.migrations ?? []).some((path) => file === path || file.startsWith(path + sep))
  }

  async close(): Promise<void> {
    this.#isClosed = true
    clearInterval(this.#timer)
    await this.#loading?.close()
    await this.#builds
    await this.#replace(undefined)
  }

  /** While the file is being edited and is not valid, the last good options stay. */
  #readProject(): void {
    try {
      const project = this.#host.readProject(this.#root)
      this.#complaint = undefined
      if (JSON.stringify(project) === JSON.stringify(this.project)) return
      this.project = project
      this.#events.onChange()
    } catch (error) {
      if ((error as Error).message !== this.#complaint) this.#events.onProblem(error as Error)
      this.#complaint = (error as Error).message
    }
  }

  async #build(migrations: string[]): Promise<void> {
    const stamp = this.#stamp
    try {
      await this.#replace(await this.#open(migrations))
      this.failure = undefined
    } catch (error) {
      if (this.#isClosed || stamp !== this.#stamp) return
      this.failure = error as Error
      this.#events.onProblem(this.failure)
      // The last schema, or PostgreSQL's own, still serves for completion.
      this.schema ??= await this.#open([])
      this.schema.isCurrent = false
    }
    this.#events.onChange()
  }

  async #open(migrations: string[]): Promise<Schema> {
    const database = await this.#host.openDatabase()
    this.#loading = database
    try {
      const { placeholders, historyTable } = this.project
      for (const path of migrations) if (!this.#isClosed) await loadPath(path, database, { placeholders, historyTable })
      this.#loading = undefined
      const client = await database.connect()
      // The statement under way fails with the same error.
      client.on('error', () => {})
      return { database, client, catalog: await Catalog.read(client), isCurrent: migrations.length > 0 }
    } catch (error) {
      await database.close()
      throw error
    }
  }

  async #replace(schema: Schema | undefined): Promise<void> {
    const old = this.schema
    this.schema = schema
    await old?.client.end()
    await old?.database.close()
  }
}

/** Changes whenever a file at or below `path` does. */
function stampOf(path: string): string {
  const describe = (file: string): string => {
    const stats = statSync(file, { throwIfNoEntry: false })
    return `${file} ${stats?.size} ${stats?.ctimeMs}`
  }
  try {
    if (!statSync(path).isDirectory()) return describe(path)
    const folder = new Folder(path)
    return [path, ...folder.files.map((name) => describe(folder.resolve(name)))].join('\n')
  } catch (error) {
    // The build will fail in the same way, and report it.
    return (error as Error).message
  }
}
