/** PostgreSQL's own programs: `initdb`, and the server. */
import type { ChildProcess } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import fs from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import { realTimers } from '@mayfly/base'
import { SCRAM_SALT_BYTES, SUPERUSER, scramKeysSync } from '@mayfly/wire'
import { endOfLog, type Site } from './site.ts'

export const HOST = '127.0.0.1'
/** The usual 4096 protect a password that can be guessed, and would slow every connection. */
const ITERATIONS = 1
const POLL_MS = 5
const START_LIMIT_MS = 120_000
/** Another program may take a port between our finding it free and the server's listening on it. */
const PORT_ATTEMPTS = 3
const PORT_TAKEN = /could not bind/
/** Where postmaster.pid says how far the start has come, as `pg_ctl` reads it. */
const STATUS_LINE = 7
const SETTINGS = [
  `listen_addresses=${HOST}`,
  'unix_socket_directories=',
  'fsync=off',
  'synchronous_commit=off',
  'full_page_writes=off',
]

/** `secret` is the superuser's password, or its verifier. Gives the data directory. */
export async function createCluster(site: Site, bin: string, secret: string, flags: string[]): Promise<string> {
  const data = site.makeFolder(site.path('data'))
  const file = site.writeFile(site.path('password'), secret)
  const login = ['--username', SUPERUSER, '--auth=scram-sha-256', '--pwfile', file]
  await site.run(join(bin, 'initdb'), ['-D', data, ...login, '--encoding=UTF8', '--no-sync', ...flags])
  return data
}

/** What PostgreSQL stores in a password's place. */
export function verifierOf(randomPassword: string): string {
  const salt = randomBytes(SCRAM_SALT_BYTES)
  const { stored, server } = scramKeysSync(randomPassword, salt, ITERATIONS)
  return `SCRAM-SHA-256$${ITERATIONS}:${salt.toString('base64')}$${stored.toString('base64')}:${server.toString('base64')}`
}

export async function findFreePort(): Promise<number> {
  const probe = createServer().listen(0, HOST)
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return port
}

/** A server on a free loopback port. It does not keep Node running, and its site stops it. */
export class Postmaster {
  readonly port: number
  readonly #child: ChildProcess
  readonly #log: string
  #failure: Error | undefined

  private constructor(site: Site, bin: string, data: string, settings: string[], port: number) {
    this.port = port
    this.#log = `${data}.log`
    const flags = [...SETTINGS, ...settings, `port=${port}`].flatMap((setting) => ['-c', setting])
    this.#child = site.start(join(bin, 'postgres'), ['-D', data, ...flags], this.#log)
    this.#child.unref()
    this.#child.on('error', (error) => {
      this.#failure = error
    })
  }

  /** Each of `settings` is `name=value`. */
  static async start(site: Site, bin: string, data: string, settings: string[]): Promise<Postmaster> {
    for (let attempt = 1; ; attempt++) {
      const postmaster = new Postmaster(site, bin, data, settings, await findFreePort())
      if (await postmaster.#becomesReady(data)) return postmaster
      const { lastWords } = postmaster
      if (attempt === PORT_ATTEMPTS || !PORT_TAKEN.test(lastWords)) throw new Error(lastWords)
    }
  }

  get isRunning(): boolean {
    return !this.#failure && this.#child.exitCode === null && this.#child.signalCode === null
  }

  get lastWords(): string {
    return this.#failure?.message ?? endOfLog(this.#log)
  }

  async #becomesReady(data: string): Promise<boolean> {
    for (let waited = 0; this.isRunning && waited < START_LIMIT_MS; waited += POLL_MS) {
      const text = await fs.promises.readFile(join(data, 'postmaster.pid'), 'utf8').catch(() => '')
      if (text.split('\n')[STATUS_LINE]?.trim() === 'ready') return true
      await new Promise((wake) => realTimers.setTimeout(wake, POLL_MS))
    }
    this.#child.kill('SIGQUIT')
    return false
  }
}
