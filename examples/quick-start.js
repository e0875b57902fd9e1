import { fileURLToPath } from 'node:url'
import { createTestDb } from 'mayflydb'

const SERIALIZATION_FAILURE = '40001'
const migrations = fileURLToPath(new URL('migrations', import.meta.url))

// The migrations run once. Each database is a fork of the result.
const first = await createTestDb({ migrations })
const second = await createTestDb({ migrations })
console.log(`Migrated two databases on PostgreSQL ${(await first.query('show server_version')).rows[0].server_version}`)

// Two passengers both see a free seat, then race to take it.
const bookings = await Promise.all(['Ada', 'Grace'].map(startBooking))
for (const outcome of await Promise.all(bookings.map(finishBooking))) console.log(outcome)

console.log('First database: ', (await first.query('select * from seat')).rows)
console.log('Second database:', (await second.query('select * from seat')).rows)
await first.close()
await second.close()

async function startBooking(passenger) {
  const client = await first.pool.connect()
  await client.query('begin isolation level serializable')
  const { rows } = await client.query('select name from seat where passenger is null')
  return { client, passenger, seat: rows[0].name }
}

async function finishBooking({ client, passenger, seat }) {
  try {
    await client.query('update seat set passenger = $1 where name = $2', [passenger, seat])
    await client.query('commit')
    return `${passenger} has seat ${seat}`
  } catch (error) {
    await client.query('rollback')
    if (error.code !== SERIALIZATION_FAILURE) throw error
    return `${passenger} lost the race: ${error.message}`
  } finally {
    client.release()
  }
}
