import pg from 'pg'
import { onTestFinished } from 'vitest'
import { fixture } from '../../../migrations/test/support/helpers.ts'
import { start } from './terminal.ts'

export const TEMPLATE = ['--migrations', fixture('shell/migrations'), '--seed', fixture('shell/river.csv')]

/** Starts `mayfly serve` in this process, until the test ends. */
export async function serve(...args: string[]) {
  const server = start(['serve', ...args])
  function stop() {
    server.terminal.emit('SIGTERM')
    return server.ended
  }
  onTestFinished(async () => void (await stop()))
  await server.shown(/^postgres:.*\n/m)
  const url = new URL(server.written.stdout)
  async function connect(name: string, config = {}) {
    const { hostname: host, port, username: user, password } = url
    const client = new pg.Client({
      host,
      port,
      user,
      password: decodeURIComponent(password),
      database: name,
      ...config,
    })
    client.on('error', () => {})
    await client.connect()
    return client
  }
  async function query(name: string, sql: string) {
    const client = await connect(name)
    return (await client.query(sql).finally(() => client.end())).rows
  }
  const rivers = async (name: string) => (await query(name, 'table river')).length
  return { ...server, url, stop, connect, query, rivers }
}
