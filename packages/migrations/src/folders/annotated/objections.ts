/** What each tool's own parser makes of a file. The loader's is more forgiving. */

import { advance, startOf } from '@mayfly/script'
import type { Objection } from '../migration.ts'
import { crowdedQuery, refused, skipped } from '../objections.ts'
import { directionOf, type Section } from '../sections.ts'
import { statementsOf } from '../transactions.ts'
import { type LineSplitter, splittingObjections } from './line-splitting.ts'

const GOOSE: LineSplitter = { name: 'goose', prefix: '-- +goose', trailing: /^\s*(--|$)/ }
const SQL_MIGRATE: LineSplitter = { name: 'sql-migrate', prefix: '-- +migrate', trailing: /^(-- |\s*$)/ }
const GOOSE_MARKER = /^--\s*\+goose\s*(up|down|statementbegin|statementend|no transaction|envsub (on|off))\s*$/i
const SQL_MIGRATE_MARKER = /^-- \+migrate +(Up|Down|StatementBegin|StatementEnd)(\s|$)/
const BEGINS = /statementbegin/i
const DBMATE_MARKER = /^--\s*migrate:(up|down)(\s|$)/

export function* gooseObjections(sections: Section[], name: string): Generator<Objection> {
  const [preamble, ...marked] = sections
  if (preamble && /^0+_/.test(name)) yield refused('goose refuses version 0. Number the file from 1.', preamble.start)
  yield* textBeforeMarker(preamble, 'goose')
  const directions: string[] = []
  for (const section of marked) {
    const { marker, start } = section
    if (!GOOSE_MARKER.test(marker)) {
      const message =
        'goose refuses this annotation. Write Up, Down, StatementBegin, StatementEnd or NO TRANSACTION, with no indentation and nothing after it.'
      yield refused(message, start)
    }
    const direction = directionOf(section)
    if (direction && direction !== ['up', 'down'][directions.push(direction) - 1]) {
      yield refused('goose needs one Up, and then at most one Down. Move or remove this annotation.', start)
    }
  }
  yield* blockObjections(marked, GOOSE)
}

export function* sqlMigrateObjections([, ...marked]: Section[]): Generator<Objection> {
  for (const { marker, start } of marked) {
    if (SQL_MIGRATE_MARKER.test(marker)) continue
    yield refused(
      'sql-migrate does not know this marker. Write Up, Down, StatementBegin or StatementEnd, in that case.',
      start,
    )
  }
  yield* blockObjections(marked, SQL_MIGRATE)
}

export function* dbmateObjections([preamble, ...marked]: Section[]): Generator<Objection> {
  yield* textBeforeMarker(preamble, 'dbmate')
  for (const [index, section] of marked.entries()) {
    const { marker, start, script } = section
    if (!DBMATE_MARKER.test(marker)) {
      yield refused(
        'dbmate does not know this marker. Write "-- migrate:up" or "-- migrate:down", in lower case.',
        start,
      )
    } else if (directionOf(section) === 'up' && directionOf(marked[index + 1]) !== 'down') {
      yield refused(
        'dbmate needs "-- migrate:down" after each up part, even if nothing follows it. Add that line.',
        start,
      )
    } else if (directionOf(section) === 'down' && directionOf(marked[index - 1]) !== 'up') {
      yield refused('dbmate needs a "-- migrate:up" before each down part. Move or remove this one.', start)
    }
    yield* crowdedQuery([script], 'dbmate')
  }
}

export function* nodePgMigrateObjections([preamble, ...marked]: Section[], name: string): Generator<Objection> {
  if (!preamble) return
  if (!/^\d/.test(name)) {
    yield refused(
      'node-pg-migrate refuses a name that starts with no number. Put a timestamp first.',
      startOf(preamble.start.file),
    )
  }
  const [first] = marked
  if (marked.some((section) => directionOf(section) === 'up')) {
    const [stray] = statementsOf([preamble.script])
    if (stray)
      yield skipped(
        'node-pg-migrate never runs what stands above its markers. Move it below "-- Up Migration".',
        stray.position,
      )
  } else if (first && statementsOf([first.script]).next().value) {
    yield refused(
      'Without "-- Up Migration", node-pg-migrate runs this down part as well. Add that line at the top.',
      first.start,
    )
  }
}

/** The loader has refused any SQL there, so this finds block comments. */
function* textBeforeMarker(preamble: Section | undefined, tool: string): Generator<Objection> {
  const at = preamble?.text.search(/^[ \t]*(?!--)\S/m) ?? -1
  if (!preamble || at < 0) return
  const message = `${tool} allows only -- comments above its first marker. Move this below it.`
  yield refused(message, advance(preamble.start, preamble.text.slice(0, at)))
}

function* blockObjections(marked: Section[], tool: LineSplitter): Generator<Objection> {
  const unclosed = ({ start }: Section): Objection =>
    refused(`${tool.name} needs a "${tool.prefix} StatementEnd" for this marker. Add it after the statement.`, start)
  let open: Section | undefined
  for (const [index, section] of marked.entries()) {
    const [begins, ends] = [BEGINS.test(section.marker), /statementend/i.test(section.marker)]
    // sql-migrate passes over a marker too many.
    const isStrict = tool === GOOSE
    if (open && (directionOf(section) || (begins && isStrict))) yield unclosed(open)
    if (ends && !open && isStrict)
      yield refused('goose needs a StatementBegin before this marker. Add it.', section.start)
    if (begins || ends || directionOf(section)) open = begins ? section : undefined
    yield* open
      ? crowdedQuery([section.script], tool.name)
      : splittingObjections(section, tool, BEGINS.test(marked[index + 1]?.marker ?? ''))
  }
  if (open) yield unclosed(open)
}
