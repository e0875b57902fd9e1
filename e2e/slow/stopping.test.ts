/** No client can keep a command from ending. A command that hangs fails its test by the test's own time limit. */
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect, type Socket } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { expect, onTestFinished, test, vi } from 'vitest'
import { ROOT, temporaryFolder } from '../support/programs.ts'

/** Under the minute after which the listener gives up on a silent client. */
vi.setConfig({ testTimeout: 50_000 })

const LARGE = "select nextval('sent'), repeat('x', 1000) from generate_series(1, 200000)"
const BLOCKED_AT = "select last_value from sent, pg_stat_activity where wait_event = 'ClientWrite'"
const POLL_MS = 200

function mayfly(command: string, ...args: string[]) {
  const folder = temporaryFolder()
  const child = spawn(process.execPath, [join(ROOT, 'dist/cli.mjs'), command, '--no-config', ...args], {
    cwd: folder.path,
    env: { PATH: process.env.PATH, MAYFLY_CACHE: '0' },
  })
  const status = once(child, 'exit').then(([code, signal]) => code ?? signal)
  onTestFinished(async () => {
    child.kill('SIGKILL')
    await status
    folder[Symbol.dispose]()
  })
  return { child, status }
}

const firstLine = async (input: ChildProcess['stdout']): Promise<string> =>
  (await once(createInterface(input), 'line'))[0]

async function logIn(url: string) {
  const client = new pg.Client({ connectionString: url })
  client.on('error', () => {})
  await client.connect()
  onTestFinished(() => void client.connection.stream.destroy())
  return client
}

/** Resolves once the server cannot get rid of what it has to send. */
async function stopReading(url: string) {
  const [reader, watcher] = [await logIn(url), await logIn(url)]
  await reader.query('create sequence sent')
  reader.query(LARGE).catch(() => {})
  reader.connection.stream.pause()
  for (let before: unknown; ; await sleep(POLL_MS)) {
    const row = (await watcher.query(BLOCKED_AT)).rows[0]?.last_value
    if (row !== undefined && row === before) return
    before = row
  }
}

async function stall(url: string, bytes: string | Buffer): Promise<Socket> {
  const { hostname, port } = new URL(url)
  const socket = connect({ host: hostname, port: Number(port), allowHalfOpen: true }).on('error', () => {})
  onTestFinished(() => void socket.destroy())
  await once(socket, 'connect')
  socket.write(bytes)
  return socket
}

test.each([
  [[], 'SIGTERM'],
  [['--single'], 'SIGINT'],
  [['--data=data'], 'SIGTERM'],
])('"mayfly serve %s" ends at %s, whatever its clients do', async (flags, signal) => {
  const { child, status } = mayfly('serve', '--metrics-port=0', ...flags)
  const [url, news] = await Promise.all([firstLine(child.stdout), firstLine(child.stderr)])
  await stall(url, Buffer.from([0, 0]))
  await stall(/http:\S+/.exec(news)[0], 'GET /metrics HTTP/1.1\r\n')
  await stopReading(url)
  child.kill(signal)
  expect(await status).toBe(0)
})

test('"mayfly run" ends with its command, though another client has stopped reading', async () => {
  const program = 'console.log(process.env.DATABASE_URL); process.stdin.once("data", () => process.exit(7))'
  const { child, status } = mayfly('run', process.execPath, '-e', program)
  await stopReading(await firstLine(child.stdout))
  child.stdin.write('\n')
  expect(await status).toBe(7)
})

test('"mayfly mcp" ends at SIGTERM, though its client has stopped reading', async () => {
  const { child, status } = mayfly('mcp')
  const send = (message: object) => child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`)
  const params = { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'test', version: '1' } }
  child.stdin.on('error', () => {})
  send({ id: 0, method: 'initialize', params })
  // The answers are far more than a pipe holds.
  for (let id = 1; id <= 200; id++) send({ id, method: 'tools/list' })
  await once(child.stdout, 'readable')
  while (child.stdout.readableLength < child.stdout.readableHighWaterMark) await sleep(POLL_MS)
  child.kill('SIGTERM')
  expect(await status).toBe(0)
})

test('"mayfly mcp --http" ends at SIGINT, though a request is half sent', async () => {
  const { child, status } = mayfly('mcp', '--http')
  const { url, headers } = JSON.parse(await firstLine(child.stdout))
  const head = `POST /mcp HTTP/1.1\r\nHost: localhost\r\nAuthorization: ${headers.Authorization}\r\n`
  const socket = await stall(url, `${head}Content-Length: 100\r\nExpect: 100-continue\r\n\r\n`)
  await once(socket, 'data')
  child.kill('SIGINT')
  expect(await status).toBe(0)
})
