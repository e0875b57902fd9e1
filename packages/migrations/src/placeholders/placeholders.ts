import { basename } from 'node:path'
import { MayflyError, type Position } from '@mayfly/base'
import { advance, MAX_TEXT_LENGTH, mentions, type Statement, tooLong, withEdits } from '@mayfly/script'
import { type Migration, type MigrationScript, scriptsOf } from '../folders/migration.ts'
import { statementsOf } from '../folders/transactions.ts'
import type { Reading } from '../load-options.ts'
import { isTrue } from './condition.ts'
import { FLYWAY_PLACEHOLDERS, type PlaceholderSyntax, type Surroundings, type Use } from './syntax.ts'

export type Session = Omit<Surroundings, 'file'>

/** Enough to tell which placeholders have values, without a database. */
const NO_SESSION: Session = { database: '', user: '', schema: '' }

/** Fills the placeholders of one script. */
export class Placeholders {
  readonly #syntax: PlaceholderSyntax
  readonly #values: Map<string, string>

  constructor(syntax: PlaceholderSyntax, file: string, given: Reading['placeholders'], session = NO_SESSION) {
    const values = { ...syntax.builtIn({ ...session, file: basename(file) }), ...given }
    this.#syntax = syntax
    this.#values = new Map(Object.entries(values).map(([name, value]) => [syntax.keyOf(name), value]))
  }

  unfilledIn(text: string): Use[] {
    return this.#usesIn(text).filter(({ name }) => this.#valueOf(name) === undefined)
  }

  /** One without a value stays as it is. */
  fillText(text: string, location: Position): string {
    let filled = ''
    let from = 0
    for (const edit of this.#editsOf(text, location)) {
      filled += text.slice(from, edit.start) + edit.text
      from = edit.end
    }
    return filled + text.slice(from)
  }

  /** Errors keep their places in the file as written. */
  fill(written: Statement): Statement {
    const statement = withEdits(written, this.#editsOf(written.source, written.position))
    const { copy } = statement
    return copy ? { ...statement, copy: { ...copy, blocks: this.#fillBlocks(copy.blocks, copy.position) } } : statement
  }

  *#fillBlocks(blocks: Iterable<string>, position: Position): Generator<string> {
    for (const block of blocks) yield this.fillText(block, position)
  }

  #editsOf(text: string, location: Position): Statement['edits'] {
    const edits = this.#usesIn(text).flatMap(({ name, start, end }) => {
      const value = this.#valueOf(name)
      return value === undefined ? [] : [{ start, end, text: value }]
    })
    const added = edits.reduce((sum, edit) => sum + edit.text.length, 0)
    if (added > MAX_TEXT_LENGTH) throw tooLong('With its placeholders filled in, the statement', location)
    return edits
  }

  #usesIn(text: string): Use[] {
    if (!text.includes(this.#syntax.opening)) return []
    return this.#syntax.usesIn(text, (name) => this.#valueOf(name) !== undefined)
  }

  #valueOf(name: string): string | undefined {
    return this.#values.get(this.#syntax.keyOf(name))
  }
}

/** Whether a script's condition, if it has one, lets it run. */
export function shouldRun(
  { condition, start }: MigrationScript,
  given: Reading['placeholders'],
  session?: Session,
): boolean {
  if (!condition) return true
  const { text, position } = condition
  return isTrue(new Placeholders(FLYWAY_PLACEHOLDERS, start.file, given, session).fillText(text, position), position)
}

/** The placeholders that the up parts use and that have no value, each with its first place. Needs no database. */
export function unfilledPlaceholders(
  { migrations }: { migrations: Migration[] },
  given?: Reading['placeholders'],
  session?: Session,
): Map<string, Position> {
  const unfilled = new Map<string, Position>()
  const search = (placeholders: Placeholders, text: string, start: Position): number => {
    const uses = placeholders.unfilledIn(text)
    for (const use of uses)
      if (!unfilled.has(use.name)) unfilled.set(use.name, advance(start, text.slice(0, use.start)))
    return uses.length
  }
  for (const script of new Set(migrations.flatMap(({ up }) => scriptsOf(up)))) {
    const { placeholders: syntax, condition, start } = script
    if (condition) {
      const isOpen = search(
        new Placeholders(FLYWAY_PLACEHOLDERS, start.file, given),
        condition.text,
        condition.position,
      )
      if (isOpen || !shouldRun(script, given, session)) continue
    }
    if (!syntax || !mentions(script, syntax.opening)) continue
    const placeholders = new Placeholders(syntax, start.file, given)
    for (const { source, position } of statementsOf([script])) search(placeholders, source, position)
  }
  return unfilled
}

/** Names them all at once, before anything is applied. */
export function assertFilled(migrations: Migration[], given: Reading['placeholders'], session: Session): void {
  const unfilled = unfilledPlaceholders({ migrations }, given, session)
  const [first] = unfilled
  if (!first) return
  const [name, location] = first
  const subject = unfilled.size > 1 ? `placeholders ${[...unfilled.keys()].join(', ')} have` : `placeholder ${name} has`
  const remedy = `Give what the tool's configuration gives: placeholders: { ${JSON.stringify(name)}: "…" }, or --placeholder ${name}=….`
  throw new MayflyError('MAYFLY_UNFILLED_PLACEHOLDER', `The ${subject} no value. ${remedy}`, { location })
}
