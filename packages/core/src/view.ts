import type { HostedDatabase } from '@mayfly/host'

/** A key that is the same in each copy of this package that Jest loads. */
export const DATABASE: unique symbol = Symbol.for('mayflydb.database')

/** What users' code holds of a database. */
export interface View {
  readonly [DATABASE]: HostedDatabase
  close(): Promise<void>
}

export function databaseOf(view: View): HostedDatabase {
  return view[DATABASE]
}
