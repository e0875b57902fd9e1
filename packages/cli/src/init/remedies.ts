/** Changes to the options that may cure a failed load. Each makes up for something that is done outside the migrations. */
import { OPTION_TABLE } from '@mayfly/core/option-table'
import { collidesWithHistory } from '@mayfly/migrations'
import pg from 'pg'
import { addToSchema, type Choices } from './choices.ts'
import { isRealSomewhere, provideFor } from './survey-sql.ts'

/** False if it has nothing to offer, or has been tried. */
type Remedy = (message: string, choices: Choices, versionIsGiven: boolean) => boolean

const NO_EXTENSION =
  /^(?:required )?extension "([^"]+)" is not available|^could not open extension control file ".*?([^/\\]+)\.control"/
const NO_OBJECT = /^(?:type "|function |operator class "|schema "|relation ")(?:(\w+)\.)?(\w+)[("].* (?:does not exist)/
/** The extension that makes an object, by the object's name or its schema's. */
const MAKERS: [extension: string, names: RegExp][] = [
  ['uuid-ossp', /^uuid_(generate_v\w+|nil)$/],
  ['pgcrypto', /^(crypt|digest|gen_salt|gen_random_bytes|hmac|pgp_\w+)$/],
  ['pg_trgm', /^(gi(n|st)_trgm_ops|similarity)$/],
  ['vector', /^(vector|halfvec)$/],
  ['postgis', /^(geometry|geography)$/],
  ['pg_cron', /^cron$/],
  ['pg_net', /^net$/],
  ...['citext', 'hstore', 'ltree', 'moddatetime', 'unaccent', 'pgmq'].map((name): [string, RegExp] => [
    name,
    new RegExp(`^${name}$`),
  ]),
]
const UNFILLED = /^The placeholders? (.+?) ha(?:s|ve) no value\./
const HISTORY_TABLE =
  /^relation "(\w+)\.(schema_migrations|flyway_schema_history|goose_db_version|gorp_migrations)" does not/

function assume(sql: string, choices: Choices): boolean {
  if (choices.options.schema?.includes(`${sql};`)) return false
  addToSchema(choices, sql)
  choices.notes.push(`The migrations count on something that they do not make, so "schema" runs: ${sql}`)
  return true
}

const missingExtension: Remedy = (message, choices, versionIsGiven) => {
  const name = NO_EXTENSION.exec(message)?.slice(1).find(Boolean)
  if (!name) return false
  if (isRealSomewhere(name) && !choices.options.binaries) return provideFor(name, choices, versionIsGiven)
  const { standIns = [] } = choices.options
  if (standIns.includes(name) || OPTION_TABLE.standIns.check([name])) return false
  choices.options.standIns = [...standIns, name]
  choices.notes.push(
    `Mayfly lacks the extension ${name}. It gets a stand-in, which is a test double and does not do its work. For the real one, install PostgreSQL with it, and give --binaries.`,
  )
  return true
}

const uncreatedExtension: Remedy = (message, choices, versionIsGiven) => {
  const [, schema, name] = NO_OBJECT.exec(message) ?? []
  // A table may have any name, and only its schema can be an extension's.
  const clues = message.startsWith('relation') ? [schema] : [schema, name]
  const [extension] = MAKERS.find(([, names]) => clues.some((clue) => clue && names.test(clue))) ?? []
  if (!extension) return false
  provideFor(extension, choices, versionIsGiven)
  const place = schema === 'extensions' ? ' with schema extensions' : ''
  return assume(`create extension if not exists ${pg.escapeIdentifier(extension)}${place}`, choices)
}

const missingSchemaOrRole: Remedy = (message, choices) => {
  const [, kind, name] = /^(schema|role) "(.+?)" does not exist/.exec(message) ?? []
  return Boolean(kind) && assume(`create ${kind} ${pg.escapeIdentifier(name)}`, choices)
}

/** The tool makes its table in the first schema of the path with which it connects. */
const historyElsewhere: Remedy = (message, { options, notes }) => {
  const schema = HISTORY_TABLE.exec(message)?.[1]
  if (!schema || options.settings?.search_path) return false
  options.settings = { ...options.settings, search_path: `${schema}, public` }
  notes.push(`The migrations expect their history table in the schema ${schema}, so it leads the search_path.`)
  return true
}

/** The real values are in files that are not read. Most name a role or a schema, for which any plain name will do. */
const unfilledPlaceholders: Remedy = (message, { options, notes }) => {
  const names = UNFILLED.exec(message)?.[1].split(', ') ?? []
  const unfilled = names.filter((name) => !Object.hasOwn(options.placeholders ?? {}, name))
  if (unfilled.length === 0) return false
  const values = unfilled.map((name) => [name, name.replace(/^\W+/, '').replace(/\W/g, '_').toLowerCase()])
  options.placeholders = { ...options.placeholders, ...Object.fromEntries(values) }
  notes.push(`The values of these placeholders are made up, so put in the project's own: ${unfilled.join(', ')}.`)
  return true
}

export function remedy(error: Error, choices: Choices, versionIsGiven: boolean): boolean {
  if (collidesWithHistory(error) && choices.options.historyTable === undefined) {
    choices.options.historyTable = false
    choices.notes.push("The SQL makes the tool's history table itself, so Mayfly writes none.")
    return true
  }
  const remedies = [missingExtension, uncreatedExtension, missingSchemaOrRole, historyElsewhere, unfilledPlaceholders]
  return remedies.some((each) => each(error.message, choices, versionIsGiven))
}
