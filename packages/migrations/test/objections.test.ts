import { basename } from 'node:path'
import { expect, test } from 'vitest'
import { readPlan } from '../src/load-plan.ts'
import { fixture, folderOf } from './support/helpers.ts'

const BODY = 'create function f() returns int language sql as $$\nselect 1;\n$$;\n'
const INDEX = 'create index concurrently on t (n);\n'
const goose = (text: string) => ({ '1_a.sql': `-- +goose Up\n${text}` })
const sqlMigrate = (text: string) => ({ '1_a.sql': `-- +migrate Up\n${text}` })
const journal = (...times: number[]) =>
  JSON.stringify({ entries: times.map((when, index) => ({ tag: `${index}`, when })) })

const objectionsTo = (path: string): string[] =>
  [...(readPlan(path).objections?.() ?? [])].map(
    ({ rule, location }) => `${rule} ${basename(location.file)}:${location.line}`,
  )

test.each<[string, Record<string, string>, string[]]>([
  ['goose: a bare function body', goose(`select 1;\n${BODY}`), ['tool-refuses 1_a.sql:3']],
  ['goose: a wrapped one', goose(`-- +goose StatementBegin\n${BODY}-- +goose StatementEnd\n-- done;\n`), []],
  ['goose: a body on one line', goose("do $$ begin perform 1; end $$; -- a;\nselect\n-- b;\n';' ;"), []],
  ['goose: a cut comment', goose('/*\nselect 1;\n*/\nselect 2;'), ['tool-refuses 1_a.sql:2']],
  ['goose: no last semicolon', goose('select 1;\nselect\n2\n-- +goose Down'), ['tool-refuses 1_a.sql:3']],
  ['goose: no StatementEnd', goose('-- +goose StatementBegin\nselect 1;'), ['tool-refuses 1_a.sql:2']],
  [
    'goose: faulty annotations',
    goose(' -- +goose Down\n-- +goose Up'),
    ['tool-refuses 1_a.sql:2', 'tool-refuses 1_a.sql:3'],
  ],
  ['goose: names', { '0_a.sql': '-- +goose Up', 'b.sql': '' }, ['tool-skips b.sql:1', 'tool-refuses 0_a.sql:1']],
  ['sql-migrate: a bare function body', sqlMigrate(`-- +migrate Down\n${BODY}`), ['tool-refuses 1_a.sql:3']],
  ['sql-migrate: a last comment without its space', sqlMigrate('select 1;\n-- a\n--b'), ['tool-refuses 1_a.sql:4']],
  [
    'sql-migrate: one before a block',
    sqlMigrate(`--\n-- +migrate StatementBegin\n${BODY}-- +migrate StatementEnd`),
    [],
  ],
  ['sql-migrate: a marker in lower case', sqlMigrate('-- +migrate down'), ['tool-refuses 1_a.sql:2']],
  ['dbmate: no down marker', { '1.sql': '-- a\n-- migrate:up\nselect 1;' }, ['tool-refuses 1.sql:2']],
  ['dbmate: a block comment first', { '1.sql': '/* a */\n-- migrate:up\n-- migrate:down' }, ['tool-refuses 1.sql:1']],
  ['node-pg-migrate: SQL above', { '1.sql': 'select 1;\n-- Up Migration' }, ['tool-skips 1.sql:1']],
  [
    'node-pg-migrate: only a down marker',
    { '1.sql': 'select 1;\n-- Down Migration\nselect 2;' },
    ['tool-refuses 1.sql:2'],
  ],
  [
    'golang-migrate: strays',
    { '1_a.up.sql': '', '1_a.up.sql~': '', 'b.sql': '' },
    ['tool-skips b.sql:1', 'tool-refuses 1_a.up.sql~:1'],
  ],
  ['Flyway: mixed', { 'V1__a.sql': `select 1;\n${INDEX}`, 'V2__b.sql': INDEX + INDEX }, ['tool-refuses V1__a.sql:2']],
  [
    'Flyway: mixed on purpose',
    { 'V1__a.sql': `select 1;${INDEX}`, 'V1__a.sql.conf': 'executeInTransaction=false' },
    [],
  ],
  ['Flyway: what it does not detect', { 'V1__a.sql': 'reindex table concurrently t' }, ['tool-refuses V1__a.sql:1']],
  [
    'Flyway: a name and a key',
    { 'V1__a.sql': '', 'V1__a.sql.conf': '# a\nmixed=true', 'V2_b.sql': '' },
    ['tool-skips V2_b.sql:1', 'tool-refuses V1__a.sql.conf:2'],
  ],
  [
    'Drizzle: an entry from the past',
    { 'meta/_journal.json': journal(5, 4, 6), '0.sql': '', '1.sql': '', '2.sql': '' },
    ['tool-skips 1.sql:1'],
  ],
  [
    'Prisma: another provider',
    { '1/migration.sql': '', 'migration_lock.toml': 'provider = "sqlite"' },
    ['tool-refuses migration_lock.toml:1'],
  ],
  [
    'Diesel: no metadata; empty',
    { '20200101000000_a/up.sql': `\n${INDEX}`, '20200101000000_a/down.sql': '', '20200102000000_b/up.sql': '' },
    ['tool-refuses up.sql:1', 'tool-refuses up.sql:2'],
  ],
  [
    'graphile-migrate: an edit',
    { 'committed/000001.sql': '--! Previous: -\n--! Hash: sha1:0\n\nselect 1;' },
    ['tool-refuses 000001.sql:1'],
  ],
])('%s', (_name, files, expected) => {
  expect(objectionsTo(folderOf(files))).toEqual(expected)
})

test.each([
  ['diesel', []],
  ['graphile-migrate', []],
  ['prisma', []],
  ['drizzle', ['tool-skips 0002_unlisted.sql:1']],
  ['supabase/migrations', ['tool-skips notes.sql:1']],
])('the sample for %s', (name, expected) => {
  expect(objectionsTo(fixture(`migrations/${name}`))).toEqual(expected)
})
