import type pg from 'pg'
import { isAboutTheRows } from './errors.ts'

type Outcome<T> = { value: T; error?: undefined } | { value?: undefined; error: pg.DatabaseError }

/** Runs `work` so that the transaction survives if PostgreSQL objects to the rows. */
export async function attempt<T>(client: pg.Client, work: () => Promise<T>): Promise<Outcome<T>> {
  await client.query('savepoint attempt')
  try {
    const value = await work()
    await client.query('release attempt')
    return { value }
  } catch (error) {
    if (!isAboutTheRows(error)) throw error
    await client.query('rollback to attempt; release attempt')
    return { error: error as pg.DatabaseError }
  }
}
