import type { Script } from '@mayfly/script'
import type { MigrationPart, Tool } from './migration.ts'
import { compareNaturally, compareText, leadingNumber } from './ordering.ts'
import { singleQueryPart } from './transactions.ts'

/** A tool that keeps both directions in one file, divided by marker comments. */
export interface AnnotatedTool {
  name: Tool
  /** A line that shows a file to be this tool's. */
  signature: RegExp
  /** Every line that the tool acts on. */
  markers: RegExp
  /** The marker that a file must have before any SQL, if the tool insists on one. */
  requiredMarker?: string
  /** The files that the tool reads. */
  files: RegExp
  compare(a: string, b: string): number
  /** Set if the tool refuses two files of one version. */
  versionOf?(name: string): string
  /** Wraps one direction, given the markers that open its sections and all those of the file. */
  part(scripts: Script[], own: string[], all: string[]): MigrationPart
}

export const ANNOTATED_TOOLS: AnnotatedTool[] = [
  {
    name: 'goose',
    signature: /^--[ \t]*\+goose[ \t]+(up|down)\b/im,
    markers: /^--[ \t]*\+goose\b.*/,
    requiredMarker: '-- +goose Up',
    files: /^\d+_.*\.sql$/i,
    compare: compareNaturally,
    versionOf: leadingNumber,
    part: (scripts, _own, all) => ({ scripts, transaction: has(all, /no transaction/i) ? 'none' : 'own' }),
  },
  {
    name: 'dbmate',
    signature: /^--[ \t]*migrate:(up|down)\b/im,
    markers: /^--[ \t]*migrate:(up|down)\b.*/,
    requiredMarker: '-- migrate:up',
    files: /^\d.*\.sql$/i,
    compare: compareText,
    versionOf: (name) => name.replace(/\D.*/s, ''),
    part(scripts, own) {
      if (!has(own, /\stransaction:false\b/)) return { scripts, transaction: 'own' }
      return scripts.length > 1 ? { scripts, transaction: 'none' } : singleQueryPart(scripts)
    },
  },
  {
    name: 'sql-migrate',
    signature: /^-- \+migrate[ \t]+(up|down)\b/im,
    markers: /^-- \+migrate\b.*/,
    requiredMarker: '-- +migrate Up',
    files: /\.sql$/i,
    compare: compareNaturally,
    part: (scripts, own) => ({ scripts, transaction: has(own, /\snotransaction\b/) ? 'none' : 'own' }),
  },
  {
    name: 'node-pg-migrate',
    // Stricter than the markers, so that a remark such as "-- down migration is by hand" does not cut a plain file.
    signature: /^[ \t]*--[ \t-]*(up|down)[ \t]+migration[ \t\r-]*$/im,
    markers: /^[ \t]*--[ \t-]*(up|down)[ \t]+migration.*/,
    files: /\.sql$/i,
    compare: compareNaturally,
    part: (scripts) => ({ scripts, transaction: 'shared' }),
  },
]

function has(markers: string[], pattern: RegExp): boolean {
  return markers.some((marker) => pattern.test(marker))
}
