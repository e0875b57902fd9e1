import pg from 'pg'
import { Client } from './client.ts'
import { Pool } from './pool.ts'

/**
 * What `import pg from 'pg'` gives, with the `Client` and `Pool` that take `mayfly://NAME`.
 *
 * @example
 * import pg from 'mayflydb/pg'
 * const pool = new pg.Pool({ connectionString: 'mayfly://shop' })
 */
export const driver: Omit<typeof pg, 'Client' | 'Pool'> & { Client: typeof Client; Pool: typeof Pool } = Object.assign(
  // Copying descriptors leaves `native` a getter, which loads libpq only when it is read.
  Object.create(Object.getPrototypeOf(pg), Object.getOwnPropertyDescriptors(pg)),
  { Client, Pool },
)

// biome-ignore-start lint/suspicious/noExplicitAny: the defaults are those of pg's own types
/** Lets `pg.PoolClient` and the like name types, as they do on `pg`'s default export. */
export declare namespace driver {
  type BindConfig = pg.BindConfig
  type Client = pg.Client
  type ClientBase = pg.ClientBase
  type ClientConfig = pg.ClientConfig
  type Connection = pg.Connection
  type ConnectionConfig = pg.ConnectionConfig
  type CustomTypesConfig = pg.CustomTypesConfig
  type DatabaseError = pg.DatabaseError
  type Defaults = pg.Defaults
  type Events = pg.Events
  type ExecuteConfig = pg.ExecuteConfig
  type FieldDef = pg.FieldDef
  type MessageConfig = pg.MessageConfig
  type Notification = pg.Notification
  type Pool = pg.Pool
  type PoolClient = pg.PoolClient
  type PoolConfig = pg.PoolConfig
  type PoolOptions = pg.PoolOptions
  type Query = pg.Query
  type QueryParse = pg.QueryParse
  type QueryResultBase = pg.QueryResultBase
  type QueryResultRow = pg.QueryResultRow
  type Result = pg.Result
  type Submittable = pg.Submittable
  type TypeOverrides = pg.TypeOverrides
  type QueryArrayConfig<Values = any[]> = pg.QueryArrayConfig<Values>
  type QueryArrayResult<Row extends any[] = any[]> = pg.QueryArrayResult<Row>
  type QueryConfig<Values = any[]> = pg.QueryConfig<Values>
  type QueryConfigValues<Values> = pg.QueryConfigValues<Values>
  type QueryResult<Row extends QueryResultRow = any> = pg.QueryResult<Row>
  type ResultBuilder<Row extends QueryResultRow = any> = pg.ResultBuilder<Row>
}
// biome-ignore-end lint/suspicious/noExplicitAny: the defaults are those of pg's own types
