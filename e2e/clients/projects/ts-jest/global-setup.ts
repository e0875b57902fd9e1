import { Pool } from 'pg'

export default async function setUp(): Promise<void> {
  const pool = new Pool({ connectionString: process.env.DATABASE_URL })
  await pool.query("insert into note values ('global')").finally(() => pool.end())
}
