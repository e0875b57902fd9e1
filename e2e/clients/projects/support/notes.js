// An application that knows nothing of Mayfly.
import pg from 'pg'

export const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, allowExitOnIdle: true })

export const addNote = (body) => pool.query('insert into note (body) values ($1)', [body])
export const notes = async () => (await pool.query('select body from note order by id')).rows.map(({ body }) => body)
