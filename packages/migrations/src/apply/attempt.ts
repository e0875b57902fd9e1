import type pg from 'pg'
import { isDatabaseError } from './database-error.ts'

/** Runs queries that may fail, without harm to an open transaction. Gives PostgreSQL's error if they do, and undoes them. */
export async function attempt(client: pg.Client, work: () => Promise<unknown>): Promise<pg.DatabaseError | undefined> {
  const isNested = client.getTransactionStatus() === 'T'
  await client.query(isNested ? 'savepoint mayfly_attempt' : 'begin')
  try {
    await work()
    await client.query(isNested ? 'release mayfly_attempt' : 'commit')
    return undefined
  } catch (error) {
    if (!isDatabaseError(error)) throw error
    await client.query(isNested ? 'rollback to mayfly_attempt; release mayfly_attempt' : 'rollback').catch(() => {
      throw error
    })
    return error
  }
}
