import { randomBytes } from 'node:crypto'
import { realpathSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname } from 'node:path'
import type { Readable, Writable } from 'node:stream'
import { MayflyError } from '@mayfly/base'
import { serveMcp } from '@mayfly/mcp'
import { accessing, confineReading } from '@mayfly/script'
import manifest from '../../../../package.json' with { type: 'json' }
import { limitsOf, type McpFlags } from '../mcp/flags.ts'
import { readProject } from '../mcp/read-project.ts'
import { exitSoon, printable, type Terminal, trapSignals } from '../terminal.ts'

/** The bundle puts it beside this file. */
const THREAD = './cli-mcp-thread.mjs'
const TOKEN_BYTES = 24
const MIN_TOKEN_LENGTH = 16

export async function runMcp(flags: McpFlags, terminal: Terminal): Promise<void> {
  enterProject(flags)
  const chosen = flags.http === undefined ? undefined : chosenToken()
  const token = chosen ?? randomBytes(TOKEN_BYTES).toString('base64url')
  const streams = { stdin: terminal.stdin as Readable, stdout: terminal.stdout as Writable }
  const endpoint = await serveMcp({
    version: manifest.version,
    limits: limitsOf(flags),
    thread: { file: new URL(THREAD, import.meta.url), data: flags },
    transport: flags.http === undefined ? streams : { port: flags.http, token },
    onError: ({ message }) => terminal.stderr.write(printable(`mayfly: ${message}\n`)),
  })
  // Only at a signal: a client that has merely closed its end may still be reading its answers.
  const stop = (): Promise<void> => endpoint.close().finally(() => exitSoon(terminal))
  const release = trapSignals(terminal, ['SIGINT', 'SIGTERM'], stop)
  if (endpoint.url) {
    const headers = chosen ? undefined : { Authorization: `Bearer ${token}` }
    terminal.stdout.write(`${JSON.stringify({ type: 'http', url: endpoint.url, headers })}\n`)
  }
  await endpoint.ended.finally(release)
  await endpoint.close()
}

/** Reads the configuration once, so that a fault in it shows at the start. */
function enterProject(flags: McpFlags): void {
  const { project = '.' } = flags
  accessing(project, () => process.chdir(project))
  const folder = realpathSync.native('.')
  // Some assistants start their servers there, and all of the user's files would count as the project's.
  if (folder === dirname(folder) || folder === realHome()) {
    throw new MayflyError('MAYFLY_INVALID_ARGUMENT', `${folder} is too wide for a project. Give one with --project.`)
  }
  const release = confineReading(folder)
  try {
    readProject(flags)
  } finally {
    release()
  }
}

function realHome(): string | undefined {
  try {
    return realpathSync.native(homedir())
  } catch {
    return undefined
  }
}

function chosenToken(): string | undefined {
  const token = process.env.MAYFLY_MCP_TOKEN || undefined
  if (token === undefined || (token.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(token))) return token
  const message = `MAYFLY_MCP_TOKEN must be at least ${MIN_TOKEN_LENGTH} ASCII characters with no spaces. Unset it to have one made.`
  throw new MayflyError('MAYFLY_INVALID_OPTION', message)
}
