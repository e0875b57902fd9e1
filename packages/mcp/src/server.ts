import { fromJsonSchema, McpServer, type McpServerFactory } from '@modelcontextprotocol/server'
import type { Arguments, ToolName } from './calls.ts'
import type { Limits } from './limits.ts'
import type { Supervisor } from './supervisor.ts'
import { INSTRUCTIONS, inputSchemaOf, TOOLS } from './tool-table.ts'

/** The SDK makes a server for each connection, or over HTTP for each request. All share one scratch database. */
export function serverFactory(supervisor: Supervisor, version: string, limits: Limits): McpServerFactory {
  const tools = Object.entries(TOOLS).map(([tool, definition]) => ({
    tool: tool as ToolName,
    description: definition.description,
    inputSchema: fromJsonSchema<Arguments>(inputSchemaOf(definition, limits)),
    annotations: { readOnlyHint: !definition.writes, destructiveHint: false, openWorldHint: false },
  }))
  return () => {
    const server = new McpServer({ name: 'mayfly', version }, { instructions: INSTRUCTIONS })
    for (const { tool, ...config } of tools) {
      server.registerTool(tool, config, async (args, { mcpReq }) => {
        const answer = await supervisor.call({ tool, args }, mcpReq.signal)
        return {
          content: [{ type: 'text', text: JSON.stringify(answer) }],
          structuredContent: answer,
          isError: answer.error !== undefined,
        }
      })
    }
    return server
  }
}
