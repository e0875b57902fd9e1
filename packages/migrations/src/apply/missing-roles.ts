import pg from 'pg'
import { attempt } from './attempt.ts'

const NAMES_A_ROLE =
  /^(grant|revoke|alter default privileges|(create|alter) policy|alter .* owner to|alter (role|user) \S+ in database|create schema .*authorization|set (session |local )?session authorization)\b/
const MISSING_ROLE = /^role "(.*)" does not exist$/s
/** duplicate_object and unique_violation: on a shared server, another load may create the role first. */
const ALREADY_CREATED = ['42710', '23505']

/** Whether a statement gives something to a role, which a dump of one database mentions but never creates. */
export function namesARole(outline: string): boolean {
  return NAMES_A_ROLE.test(outline)
}

/** Runs such a statement, creating each role that it lacks, without a login. Returns their names. */
export async function runCreatingRoles(client: pg.Client, sql: string): Promise<string[]> {
  const run = (text: string): Promise<pg.DatabaseError | undefined> => attempt(client, () => client.query(text))
  const created: string[] = []
  for (let failure = await run(sql); failure; failure = await run(sql)) {
    const role = MISSING_ROLE.exec(failure.message)?.[1]
    if (role === undefined || created.includes(role)) throw failure
    const refusal = await run(`create role ${pg.escapeIdentifier(role)}`)
    if (refusal && !ALREADY_CREATED.includes(refusal.code ?? '')) throw failure
    created.push(role)
  }
  return created
}
