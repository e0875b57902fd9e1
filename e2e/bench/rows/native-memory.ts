import assert from 'node:assert/strict'
import { findBinaries } from '@mayfly/provider-native'
import { createTestDb } from 'mayflydb'
import pg from 'pg'
import { startNativePostgres } from '../../support/native-postgres.ts'
import { filesOf, isInMemory, memoryOf } from '../footprint.ts'
import { NATIVE_VERSION } from '../measure.ts'
import { oneTest, SCHEMA } from '../workload.js'

const FURTHER_SERVERS = 3
const BYTES_PER_MB = 1e6

interface Server {
  url: string
  stop(): Promise<void>
}

async function mayflyServer(): Promise<Server> {
  const db = await createTestDb({ postgres: NATIVE_VERSION, schema: SCHEMA })
  return { url: db.url, stop: () => db.close() }
}

async function plainServer(): Promise<Server> {
  const server = await startNativePostgres({ binaries: findBinaries(NATIVE_VERSION) })
  const client = new pg.Client(server.url)
  await client.connect()
  await client.query(SCHEMA).finally(() => client.end())
  return server
}

/** The megabytes that each server adds after the first, which also pays for what they all share. */
async function addedBy(start: () => Promise<Server>) {
  const open: Array<{ server: Server; client: pg.Client }> = []
  const directories: string[] = []
  const totals: Array<{ memory: number; files: number }> = []
  while (open.length <= FURTHER_SERVERS) {
    const server = await start()
    const client = new pg.Client(server.url)
    open.push({ server, client })
    await client.connect()
    await oneTest(client)
    directories.push((await client.query('show data_directory')).rows[0].data_directory)
    totals.push({ memory: memoryOf(directories), files: filesOf(directories) })
  }
  const place = isInMemory(directories.at(-1)) ? 'in memory' : 'on disk'
  for (const { server, client } of open) await client.end().then(server.stop)
  const added = (kind: 'memory' | 'files'): number =>
    (totals.at(-1)[kind] - totals[0][kind]) / FURTHER_SERVERS / BYTES_PER_MB
  return { memory: added('memory'), files: added('files'), place }
}

export default async function* () {
  assert(process.platform === 'linux', 'SKIPPED: it needs /proc')
  const [plain, ours] = [await addedBy(plainServer), await addedBy(mayflyServer)]
  const work = `On ${NATIVE_VERSION}: a further server's`
  yield { work: `${work} processes`, unit: 'MB', mayfly: ours.memory, peer: 'a plain server', theirs: plain.memory }
  yield {
    work: `${work} files, ${ours.place}`,
    unit: 'MB',
    mayfly: ours.files,
    peer: `a plain server's, ${plain.place}`,
    theirs: plain.files,
  }
}
