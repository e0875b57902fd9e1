import type { Match } from '@mayfly/session'
import type { SqlMatchers } from './sql-matcher-types.ts'

/** SQL text, or SQL with its values, as an entry of `db.history` has. */
export type Query = string | { readonly sql: string; readonly params?: readonly unknown[] }

/** The message describes the failure: of the plain form if `pass` is false, and of the `.not` form if it is true. */
export interface Verdict {
  /** Whether the plain form holds. */
  pass: boolean
  /** Called only for a failure. */
  message(): string
}

/** JavaScript callers can pass anything, so each matcher checks what it is given. */
export type Matcher = (subject: unknown, ...args: unknown[]) => Verdict | Promise<Verdict>

/** What `expect` gains. `R` is what the runner's own matchers return. */
export interface MayflyMatchers<R = void> extends SqlMatchers {
  /**
   * Some statement of a database, or of a list from `db.record`, matches, and was given `params` if they are named.
   *
   * @example
   * expect(db).toHaveRunQuery('insert into audit', ['login', expect.any(String)])
   */
  toHaveRunQuery(match: Match, params?: readonly unknown[]): R

  /**
   * So many statements ran, `BEGIN` and `COMMIT` included. With `match`, only those that match count.
   *
   * @example
   * expect(await db.record(() => listOrders())).toHaveRunQueries({ max: 2 }, 'select')
   */
  toHaveRunQueries(count: number | { min?: number; max?: number }, match?: Match): R

  /**
   * No statement ran more than `max` times (default 1), whatever its values: the N+1 pattern.
   *
   * @example
   * expect(await db.record(() => listOrders())).toHaveNoRepeatedQueries({ ignore: 'insert into audit' })
   */
  toHaveNoRepeatedQueries(options?: { max?: number; ignore?: Match | readonly Match[] }): R

  /**
   * PostgreSQL can serve the statement from an index, or from the one named. The statement is planned, never run.
   *
   * @example
   * await expect(db).toUseIndex('select * from users where email = $1', 'users_email_key', ['ada@example.com'])
   */
  toUseIndex(query: Query, index?: string, params?: readonly unknown[]): Promise<void>
  /** The same, for any index. */
  toUseIndex(query: Query, params: readonly unknown[]): Promise<void>
}
