import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import pg from 'pg'
import { ROOT } from '../support/programs.ts'

export interface Server {
  child: ChildProcess
  /** Undefined if it ended before it printed one. */
  url: string | undefined
  ended: Promise<{ status: number | string; stderr: string }>
  stop(signal?: NodeJS.Signals): Server['ended']
}

/** What `saboteur.js` is to do in the server's process. */
export interface Sabotage {
  /** Which calls on files count: any from the start; or after SIGUSR2, those on the log or those of a checkpoint. */
  phase: 'recovery' | 'transfers' | 'checkpoint'
  /** The process kills itself before the call with this number. */
  at: number
  /** With this, it first undoes writes that were not synced, as a power cut may. It seeds which. */
  powerCut?: number
}

export interface ServerOptions {
  sabotage?: Sabotage
  /** A command that runs the rest. */
  under?: string[]
}

/** Starts the built `mayfly serve --data`. */
export async function startServer(folder: string, flags: string[] = [], options: ServerOptions = {}): Promise<Server> {
  const { sabotage, under = [] } = options
  const preload = sabotage ? ['--import', new URL('saboteur.js', import.meta.url).href] : []
  const serve = [join(ROOT, 'dist/cli.mjs'), 'serve', '--no-config', '--data', folder, ...flags]
  const [command, ...args] = [...under, process.execPath, ...preload, ...serve]
  const env = { PATH: process.env.PATH, MAYFLY_CACHE: '0', SABOTAGE: JSON.stringify(sabotage) }
  const child = spawn(command, args, { env, stdio: ['ignore', 'pipe', 'pipe'] })
  const ended = Promise.all([once(child, 'close'), text(child.stderr)]).then(([[code, signal], stderr]) => ({
    status: code ?? signal,
    stderr,
  }))
  const [url] = await Promise.race([once(createInterface(child.stdout), 'line'), ended.then(() => [])])
  function stop(signal: NodeJS.Signals = 'SIGTERM'): Server['ended'] {
    child.kill(signal)
    return ended
  }
  return { child, url, ended, stop }
}

export async function connect({ url, ended }: Server, database?: string): Promise<pg.Client> {
  if (!url) throw new Error(`The server did not start: ${JSON.stringify(await ended)}`)
  const client = new pg.Client(database ? new URL(database, url).href : url)
  // The statement under way fails with the same error.
  client.on('error', () => {})
  await client.connect()
  return client
}

/** The rows of the last statement, as arrays, on a connection of its own. */
export async function query(server: Server, sql: string, database?: string): Promise<unknown[][]> {
  const client = await connect(server, database)
  const results = await client.query({ text: sql, rowMode: 'array' }).finally(() => client.end())
  return [results].flat().at(-1).rows
}
