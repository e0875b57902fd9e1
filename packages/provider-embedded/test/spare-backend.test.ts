import { InternalClient } from '@mayfly/wire'
import { expect, onTestFinished, test, vi } from 'vitest'
import { EmbeddedProvider } from '../src/embedded-provider.ts'
import { FIRST_CLIENT_PID, retire } from '../src/spare-backend.ts'

// A time slice may also end between a spare's last answer and its next read, but that cannot be arranged.
test('a backend that is parked at the end of a time slice runs on for its next client', async () => {
  const cluster = (await new EmbeddedProvider().emptyTemplate('en-US')).cluster.fork()
  onTestFinished(() => cluster.discard())
  const client = new InternalClient()
  const connection = cluster.unpark(client, FIRST_CLIENT_PID)
  const backend = cluster.processes.get(FIRST_CLIENT_PID)
  client.run(connection, 'select count(*) from generate_series(1, 300000)')
  while (backend.wait?.until !== 0) await new Promise(setImmediate)
  connection.park()

  retire(cluster.unpark(new InternalClient(), FIRST_CLIENT_PID))
  await vi.waitFor(() => expect(backend.alive).toBe(false), { timeout: 30_000 })
})
