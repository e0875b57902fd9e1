import { type Credentials, type Door, isRolePassword } from '@mayfly/host'
import { MAINTENANCE_DATABASE } from '@mayfly/wire'
import type { Databases } from './service.ts'

/** A database that has been dropped, or allows no connections. */
const OUT_OF_REACH: ReadonlyArray<string | undefined> = ['3D000', '55000']

type Server = Door & { name: string; close(): Promise<void> }

/** One cluster, to which every name leads. PostgreSQL itself says whether it has such a database. */
export class SingleServer implements Databases {
  readonly #db: Server

  constructor(db: Server) {
    this.#db = db
  }

  async enter(): Promise<Door> {
    return this.#db
  }

  /** Not in the first database, which cannot be copied or dropped while anyone is connected to it. */
  knowsRole(login: Credentials): Promise<boolean> {
    const askIn = (name: string): Promise<boolean> => isRolePassword(this.#db, login, name)
    return askIn(MAINTENANCE_DATABASE).catch((error) =>
      OUT_OF_REACH.includes(error.code) ? askIn('template1') : Promise.reject(error),
    )
  }

  close(): Promise<void> {
    return this.#db.close()
  }
}
