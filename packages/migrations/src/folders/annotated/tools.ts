import type { Script } from '@mayfly/script'
import {
  DBMATE_HISTORY,
  GOOSE_HISTORY,
  type HistoryRow,
  type HistoryTable,
  NODE_PG_MIGRATE_HISTORY,
  SQL_MIGRATE_HISTORY,
} from '../../history/tables.ts'
import type { MigrationPart, Objection, Tool } from '../migration.ts'
import { compareByNumber, compareText, leadingNumber } from '../ordering.ts'
import type { Section } from '../sections.ts'
import { singleQueryPart } from '../transactions.ts'
import { dbmateObjections, gooseObjections, nodePgMigrateObjections, sqlMigrateObjections } from './objections.ts'

/** A tool that keeps both directions in one file, divided by marker comments. */
export interface AnnotatedTool {
  name: Tool
  /** A file is this tool's if it has a line for each pattern of one of these lists. */
  signatures: RegExp[][]
  /** Every line that the tool acts on. */
  markers: RegExp
  /** Set if only the first marker of each direction counts. */
  heedsFirstOnly?: boolean
  /** The marker that a file must have before any SQL, if the tool insists on one. */
  requiredMarker?: string
  /** The files that are applied. */
  files: RegExp
  compare(a: string, b: string): number
  /** Set if the tool refuses two files of one version. */
  versionOf?(name: string): string
  /** Wraps one direction, given the markers that open its sections and all those of the file. */
  part(scripts: Script[], own: string[], all: string[]): MigrationPart
  history: HistoryTable
  rowOf(name: string): HistoryRow
  objections(sections: Section[], name: string): Iterable<Objection>
}

const DATE_WITH_MILLISECONDS = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})$/
const digitsOf = (name: string): string => name.replace(/\D.*/s, '')

export const ANNOTATED_TOOLS: AnnotatedTool[] = [
  {
    name: 'goose',
    signatures: [[/^[ \t]*--[ \t]*\+goose[ \t]+(up|down)\b/im]],
    markers: /^[ \t]*--[ \t]*\+goose\b.*/,
    requiredMarker: '-- +goose Up',
    files: /^\d+_.*\.sql$/i,
    compare: compareByNumber,
    versionOf: leadingNumber,
    part: (scripts, _own, all) => ({ scripts, transaction: has(all, /no transaction/i) ? 'none' : 'own' }),
    history: GOOSE_HISTORY,
    rowOf: (name) => ({ version_id: leadingNumber(name), is_applied: true }),
    objections: gooseObjections,
  },
  {
    name: 'dbmate',
    signatures: [[/^--[ \t]*migrate:(up|down)\b/im]],
    markers: /^--[ \t]*migrate:(up|down)\b.*/,
    requiredMarker: '-- migrate:up',
    files: /^\d.*\.sql$/i,
    compare: compareText,
    versionOf: digitsOf,
    part(scripts, own) {
      if (!has(own, /\stransaction:false\b/)) return { scripts, transaction: 'own' }
      return scripts.length > 1 ? { scripts, transaction: 'none' } : singleQueryPart(scripts)
    },
    history: DBMATE_HISTORY,
    rowOf: (name) => ({ version: digitsOf(name) }),
    objections: dbmateObjections,
  },
  {
    name: 'sql-migrate',
    signatures: [[/^-- \+migrate[ \t]+(up|down)\b/im]],
    markers: /^-- \+migrate\b.*/,
    requiredMarker: '-- +migrate Up',
    files: /\.sql$/i,
    compare: compareByNumber,
    part: (scripts, own) => ({ scripts, transaction: has(own, /\snotransaction\b/) ? 'none' : 'own' }),
    history: SQL_MIGRATE_HISTORY,
    rowOf: (name) => ({ id: name }),
    objections: sqlMigrateObjections,
  },
  {
    name: 'node-pg-migrate',
    // A remark such as "-- down migration is by hand" must not cut a plain file, so one with more words needs its pair.
    signatures: [
      [/^[ \t]*--[ \t-]*(up|down)[ \t]+migration[ \t\r-]*$/im],
      [/^[ \t]*--[ \t-]*up[ \t]+migration[ \t]*:/im],
      [/^[ \t]*--[ \t-]*up[ \t]+migration/im, /^[ \t]*--[ \t-]*down[ \t]+migration/im],
    ],
    markers: /^[ \t]*--[ \t-]*(up|down)[ \t]+migration.*/,
    heedsFirstOnly: true,
    files: /\.sql$/i,
    compare: (a, b) => timeOf(a) - timeOf(b) || a.localeCompare(b, 'en', { numeric: true, ignorePunctuation: true }),
    part: (scripts) => ({ scripts, transaction: 'shared' }),
    history: NODE_PG_MIGRATE_HISTORY,
    rowOf: (name) => ({ name: name.replace(/\.sql$/i, '') }),
    objections: nodePgMigrateObjections,
  },
]

function has(markers: string[], pattern: RegExp): boolean {
  return markers.some((marker) => pattern.test(marker))
}

/** node-pg-migrate's: seventeen digits are a date, and any other number is milliseconds. A name without one goes last. */
function timeOf(name: string): number {
  const digits = digitsOf(name)
  if (!DATE_WITH_MILLISECONDS.test(digits)) return digits ? Number(digits) : Number.MAX_VALUE
  return Date.parse(digits.replace(DATE_WITH_MILLISECONDS, '$1-$2-$3T$4:$5:$6.$7Z'))
}
