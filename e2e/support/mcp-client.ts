import { join } from 'node:path'
import { Client } from '@modelcontextprotocol/client'
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio'
import { expect } from 'vitest'
import { ROOT } from './programs.ts'

export const CLI = join(ROOT, 'dist/cli.mjs')
const CALL_TIMEOUT_MS = 240_000

/** The SDK's own client. `auto` speaks the newest protocol, and `legacy` the one that starts with `initialize`. */
export async function connectClient(transport, mode: 'auto' | 'legacy' = 'legacy') {
  const client = new Client({ name: 'test', version: '1' }, { versionNegotiation: { mode } })
  await client.connect(transport)
  async function call(name: string, args = {}) {
    const result = await client.callTool({ name, arguments: args }, { timeout: CALL_TIMEOUT_MS })
    const { text } = result.content[0]
    // The SDK itself refuses arguments that do not fit.
    if (!result.structuredContent) return { refused: text }
    expect(JSON.parse(text)).toEqual(result.structuredContent)
    expect(result.isError).toBe('error' in result.structuredContent)
    return result.structuredContent
  }
  const rows = async (sql: string) => {
    const answer = await call('run_sql', { sql })
    return answer.error ?? answer.results.at(-1).rows
  }
  return { client, call, rows }
}

export type Connected = Awaited<ReturnType<typeof connectClient>>

export function overStreams(cwd: string, args: string[] = [], env = {}, cli = CLI) {
  const command = process.execPath
  return new StdioClientTransport({ command, args: [cli, 'mcp', ...args], cwd, env: { MAYFLY_CACHE: '0', ...env } })
}
