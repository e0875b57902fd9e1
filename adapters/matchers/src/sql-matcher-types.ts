import type { ClientConfig } from 'pg'

/** With `exact`, there may be no others. */
export type Exactness = { exact?: boolean }

/** The matchers for SQL text. Each loads PostgreSQL's parser, so each must be awaited. */
export interface SqlMatchers {
  /**
   * The text holds at least one statement, and PostgreSQL's parser accepts all of them.
   *
   * @example
   * await expect(buildQuery(filters)).toBeValidSql()
   */
  toBeValidSql(): Promise<void>

  /**
   * The SQL mentions each of these tables, qualified as it writes them.
   *
   * @example
   * await expect('select * from app.orders join users using (id)').toReferenceTables(['app.orders', 'users'])
   */
  toReferenceTables(tables: string | readonly string[], options?: Exactness): Promise<void>

  /**
   * The select list, or RETURNING, has each of these columns: by alias, by name, or qualified as it is written.
   *
   * @example
   * await expect('select u.id, name as label from users u').toSelectColumns(['id', 'label'], { exact: true })
   */
  toSelectColumns(columns: string | readonly string[], options?: Exactness): Promise<void>

  /**
   * The text is one statement, of this kind. `'create'` also matches `create table` and the like.
   *
   * @example
   * await expect('with old as (select 1) delete from users').toBeStatement('delete')
   */
  toBeStatement(kind: string): Promise<void>

  /**
   * The names and types are right for this database. Queries are only prepared; definitions are tried and rolled back.
   *
   * @example
   * await expect('select email from users where id = $1').toBeValidIn(db)
   */
  toBeValidIn(db: { readonly config: ClientConfig }): Promise<void>
}
