import pg from 'pg'
import { isDatabaseError } from './database-error.ts'

const NAMES_A_ROLE =
  /^(grant|revoke|alter default privileges|(create|alter) policy|alter .* owner to|create schema .*authorization|set (session |local )?session authorization)\b/
const MISSING_ROLE = /^role "(.*)" does not exist$/s
/** duplicate_object and unique_violation: on a shared server, another load may create the role first. */
const ALREADY_CREATED = ['42710', '23505']

/** Whether a statement gives something to a role, which a dump of one database mentions but never creates. */
export function namesARole(outline: string): boolean {
  return NAMES_A_ROLE.test(outline)
}

/** Runs such a statement, creating each role that it lacks, without a login. Returns their names. */
export async function runCreatingRoles(client: pg.Client, sql: string): Promise<string[]> {
  const inTransaction = client.getTransactionStatus() === 'T'
  const attempt = async (text: string): Promise<pg.DatabaseError | undefined> => {
    if (inTransaction) await client.query('savepoint mayfly_role')
    let failure: pg.DatabaseError | undefined
    try {
      await client.query(text)
    } catch (error) {
      if (!isDatabaseError(error)) throw error
      failure = error
      if (inTransaction) await client.query('rollback to mayfly_role')
    }
    if (inTransaction) await client.query('release mayfly_role')
    return failure
  }

  const created: string[] = []
  for (let failure = await attempt(sql); failure; failure = await attempt(sql)) {
    const role = MISSING_ROLE.exec(failure.message)?.[1]
    if (role === undefined || created.includes(role)) throw failure
    const refusal = await attempt(`create role ${pg.escapeIdentifier(role)}`)
    if (refusal && !ALREADY_CREATED.includes(refusal.code ?? '')) throw failure
    created.push(role)
  }
  return created
}
