import { MayflyError } from '@mayfly/base'
import type { LoadTarget } from '@mayfly/migrations'
import { describeSchema, type SchemaObject } from '@mayfly/migrations/check'
import type { Answer } from '../calls.ts'
import { MAX_ANSWER_LENGTH, MAX_VALUE_LENGTH } from '../limits.ts'
import { lengthOf, shortened } from './answers.ts'

const ROOM = MAX_ANSWER_LENGTH - MAX_VALUE_LENGTH
/** What a comparison of schemas leaves out: the order of columns, and comments. */
const COLUMNS_AND_COMMENTS = `
  select case when attnum > 0 then 'column ' || c.oid::regclass || '.' || quote_ident(attname)
      else c.oid::regclass::text end as name,
    col_description(c.oid, attnum) as comment
  from pg_class c, lateral (select 0, '' union all
    select attnum, attname from pg_attribute where attrelid = c.oid and attnum > 0) as a (attnum, attname)
  where relkind in ('r', 'p', 'v', 'm', 'f') and relnamespace not in ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
  order by c.oid, attnum`
const KIND = /^(?:(?:materialized|foreign|event) )?\S+ /

interface Described {
  object: string
  definition?: string
  comment?: string
  /** Its columns in order, and then its constraints, indexes and the like. */
  parts?: string[]
}

/** A schema that is too large for one answer is given by its names alone. */
export async function describe(target: LoadTarget, names: string[] = []): Promise<Answer> {
  const schema = await describeSchema(target)
  const { postgres, comments } = await readExtras(target)
  const whole = [...schema.values()].filter(({ parent }) => !parent || !schema.has(parent))
  const unknown = names.find((name) => !whole.some((object) => isNamed(object, name)))
  if (unknown !== undefined) {
    const message = `Nothing is named "${unknown}". Leave out "names" to see what there is.`
    throw new MayflyError('MAYFLY_NO_SUCH_RELATION', message)
  }

  const described = new Map<string | null, Described>()
  for (const object of whole) {
    if (names.length > 0 && !names.some((name) => isNamed(object, name))) continue
    const definition = shortened(object.definition.replace(/^logged ?/, '').trim()) || undefined
    described.set(object.label, { object: object.label, definition, comment: comments.get(nameOf(object)) })
  }
  for (const label of new Set([...comments.keys(), ...schema.keys()])) {
    const part = schema.get(label)
    const parent = part && described.get(part.parent)
    if (!parent) continue
    parent.parts ??= []
    parent.parts.push(lineFor(part, comments.get(label)))
  }
  const objects = [...described.values()]
  if (lengthOf(objects) <= ROOM) return { postgres, objects }
  const labels = objects.map(({ object }) => object)
  while (lengthOf(labels) > ROOM) labels.length >>= 1
  const note = `The schema is too large for one answer, so these are the names of ${labels.length} of its ${objects.length} objects. Ask for some with "names".`
  return { postgres, names: labels, notes: [note] }
}

async function readExtras(
  target: LoadTarget,
): Promise<{ postgres: string; comments: Map<string, string | undefined> }> {
  const client = await target.connect()
  const { rows: settings } = await client.query(
    "select current_setting('server_version') as postgres, set_config('search_path', '', false)",
  )
  const { rows } = await client.query(COLUMNS_AND_COMMENTS)
  const comments = new Map(rows.map(({ name, comment }) => [name, comment ? shortened(comment) : undefined]))
  return { postgres: settings[0].postgres, comments }
}

function nameOf({ label }: SchemaObject): string {
  return label.replace(KIND, '')
}

/** Quotes and case are forgiven. */
function isNamed(object: SchemaObject, wanted: string): boolean {
  const plain = (text: string): string => text.replaceAll('"', '').toLowerCase()
  const [name, full] = [plain(wanted), plain(nameOf(object))]
  if (name.endsWith('.*')) return full.startsWith(name.slice(0, -1))
  return [plain(object.label), full, full.replace(/\(.*/s, ''), plain(object.names[0] ?? '')].includes(name)
}

/** Without the table's name, which stands above it. */
function lineFor({ label, definition, parent }: SchemaObject, comment: string | undefined): string {
  const table = (parent as string).replace(KIND, '')
  const own = label.replace(`column ${table}.`, 'column ').replace(` on ${table}`, '')
  const line = definition.startsWith('CREATE ') ? definition : `${own} ${definition}`
  return shortened(comment ? `${line} -- ${comment}` : line)
}
