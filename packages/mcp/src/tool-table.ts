/** The tools as an assistant sees them. */
import type { JsonSchemaType } from '@modelcontextprotocol/server'
import type { Arguments, ToolName } from './calls.ts'
import { type Limits, MAX_SQL_LENGTH } from './limits.ts'

export interface ToolDefinition {
  description: string
  takes: Array<keyof Arguments>
  /** It changes the scratch database. No tool changes anything else. */
  writes?: boolean
}

const MAX_PATH_LENGTH = 4096
const MAX_LIST_LENGTH = 1000
const INPUT: Array<keyof Arguments> = ['sql', 'path']

export const INSTRUCTIONS =
  "A real PostgreSQL in memory, with this project's migrations and seeds applied. It is a scratch copy: nothing here reaches a real database or changes a file. Start with describe_schema, try queries with run_sql, and pass a new migration through check_migration."

export const TOOLS: Record<ToolName, ToolDefinition> = {
  validate_sql: {
    description:
      'Checks syntax, and then names and types against the scratch database. Queries are prepared and not run; definitions are tried and undone.',
    takes: [...INPUT, 'syntaxOnly'],
  },
  format_sql: {
    description: "Returns the SQL laid out in the project's style. Only white space and the case of keywords change.",
    takes: INPUT,
  },
  parse_sql: {
    description: "Splits SQL into statements, each with its kind, its place and PostgreSQL's parse tree.",
    takes: [...INPUT, 'tree'],
  },
  extract_sql: {
    description: 'Lists the kinds of statement, and the tables, columns and functions that the SQL mentions.',
    takes: INPUT,
  },
  lint_sql: {
    description:
      "Finds syntax errors, likely mistakes such as = NULL or a DELETE with no WHERE, and faults of style, by the project's rules.",
    takes: INPUT,
  },
  scan_sql: {
    description:
      'Looks in finished SQL for the marks of injection: tautologies, stacked statements, UNION probes, sleeps, dangerous functions and broken syntax. Finding none proves nothing.',
    takes: INPUT,
  },
  analyze_sql: {
    description: 'Validates, formats, parses (without the trees), extracts, lints and scans, all in one call.',
    takes: [...INPUT, 'syntaxOnly'],
  },
  describe_schema: {
    description:
      "Describes the scratch database's tables, columns, constraints, indexes, policies, views, types and functions.",
    takes: ['names'],
  },
  run_sql: {
    description:
      "Runs statements on the scratch database, and returns their rows as PostgreSQL's text. What a call commits stays until reset_database; a call that fails changes nothing. Each call is a new connection, so SET, temporary tables and transactions end with it.",
    takes: [...INPUT, 'params', 'maxRows'],
    writes: true,
  },
  explain_sql: {
    description:
      "Gives the plan of one statement, and changes nothing. With $1 and no params, the plan is the generic one. Plans follow the scratch database's rows, so add realistic ones and run ANALYZE first.",
    takes: [...INPUT, 'params', 'analyze'],
  },
  reset_database: {
    description: "Undoes all that run_sql did, returning to the project's migrations and seeds.",
    takes: [],
    writes: true,
  },
  check_migration: {
    description:
      "Applies a proposed migration to a copy of the project's schema, and reports failures and what would hurt a live database: rewrites, blocking locks, lost data. A file among the project's migrations is judged in its place there, by its tool's rules. What run_sql did plays no part.",
    takes: [...INPUT, 'inTransaction'],
  },
}

export function inputSchemaOf({ takes }: ToolDefinition, { maxRows }: Limits): JsonSchemaType {
  const all: Record<keyof Arguments, JsonSchemaType> = {
    sql: { type: 'string', maxLength: MAX_SQL_LENGTH, description: 'The SQL. Give this or path.' },
    path: { type: 'string', minLength: 1, maxLength: MAX_PATH_LENGTH, description: 'A SQL file in the project.' },
    params: {
      type: 'array',
      maxItems: MAX_LIST_LENGTH,
      items: { anyOf: [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }, { type: 'null' }] },
      description: 'Values for $1, $2 and so on, if there is one statement.',
    },
    maxRows: {
      type: 'integer',
      minimum: 0,
      description: `Rows to return of each statement: ${maxRows} at most, and by default.`,
    },
    syntaxOnly: { type: 'boolean', description: 'Leave names and types unchecked.' },
    tree: { type: 'boolean', description: 'With false, the trees are left out.' },
    analyze: { type: 'boolean', description: 'Run it on a copy too, for actual rows and times.' },
    inTransaction: {
      type: 'boolean',
      description: "Whether sql will be deployed in one transaction. Default: as the project's migrations are.",
    },
    names: {
      type: 'array',
      maxItems: MAX_LIST_LENGTH,
      items: { type: 'string' },
      description: 'Only these objects, each as NAME, SCHEMA.NAME or SCHEMA.*.',
    },
  }
  const properties = Object.fromEntries(takes.map((name) => [name, all[name]]))
  return { type: 'object', properties, additionalProperties: false }
}
