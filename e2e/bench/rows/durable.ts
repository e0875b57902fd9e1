import assert from 'node:assert/strict'
import { join } from 'node:path'
import { startServer } from '../../durable/server.ts'
import { startNativePostgres } from '../../support/native-postgres.ts'
import { output, temporaryFolder } from '../../support/programs.ts'

const MICROSECONDS_PER_SECOND = 1e6
const Seconds = { warmUp: 2, measured: 4 } as const
const CLIENTS = [1, 8]
const COMMIT = "insert into note (body) values ('one small row')"

/** For each number of clients. A million divided by it is the commits a second. */
async function timesPerCommit(url: string): Promise<number[]> {
  await output('psql', ['-c', 'create table if not exists note (id serial primary key, body text)', url])
  const run = (clients: number, seconds: number): Promise<string> =>
    output('pgbench', ['--no-vacuum', '--file=-', `--client=${clients}`, `--time=${seconds}`, url], { input: COMMIT })
  await run(1, Seconds.warmUp)
  const times: number[] = []
  for (const clients of CLIENTS)
    times.push(MICROSECONDS_PER_SECOND / Number(/tps = ([\d.]+)/.exec(await run(clients, Seconds.measured))[1]))
  return times
}

export default async function* () {
  const native = await startNativePostgres({ settings: ['fsync=on', 'synchronous_commit=on', 'full_page_writes=on'] })
  const theirs = await timesPerCommit(native.url).finally(() => native.stop())
  using folder = temporaryFolder()
  for (const sync of ['always', 'second', 'never']) {
    const server = await startServer(join(folder.path, sync), ['--sync', sync])
    if (!server.url) assert.fail((await server.ended).stderr)
    const ours = await timesPerCommit(server.url).finally(() => server.stop())
    for (const [index, clients] of CLIENTS.entries()) {
      yield {
        work: `--sync ${sync}, ${clients} ${clients === 1 ? 'client' : 'clients'}: a commit`,
        unit: 'µs',
        mayfly: ours[index],
        peer: 'native, with fsync',
        theirs: theirs[index],
        reach: 1 / 3,
      }
    }
  }
}
