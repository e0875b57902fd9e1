// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is how Flyway writes a placeholder
import { expect, test } from 'vitest'
import { loadPath } from '../src/load.ts'
import { readPlan } from '../src/load-plan.ts'
import { isTrue } from '../src/placeholders/condition.ts'
import { unfilledPlaceholders } from '../src/placeholders/placeholders.ts'
import { createDatabase } from './support/database.ts'
import { failure, folderOf, rowsOf } from './support/helpers.ts'

const note = (text: string): string => `insert into public.log (step) values (${text});`

test("Flyway's callbacks, placeholders and script settings", async () => {
  const db = await createDatabase()
  const events = ['afterValidate', 'afterVersioned', 'beforeRepeatables', 'afterMigrate', 'afterMigrateError']
  const folder = folderOf({
    ...Object.fromEntries(events.map((event) => [`${event}.sql`, note(`'${event}'`)])),
    'beforeValidate.sql': `create table log (id serial, step text); grant all on log, log_id_seq to \${Owner};
      create schema app authorization \${owner}; alter database \${flyway:database} set work_mem = '7MB'`,
    'beforeEachMigrate.sql': 'set role ${owner}; set local search_path = app',
    'afterEachMigrate__note.sql': note("current_user || ' ' || current_schema"),
    'V1__a.sql': `create table t (); ${note("'${flyway:filename} ${flyway:defaultSchema}'")}`,
    'V2__b.sql': Buffer.from(note("'${raw} \xe9'"), 'latin1'),
    'V2__b.sql.conf': 'placeholderReplacement = false\nencoding=ISO-8859-1',
    'V3__c.sql': 'select ${never}',
    'V3__c.sql.conf': 'shouldExecute=${owner}==other',
    'R__d.sql': 'copy public.log (step) from stdin;\n${owner}\n\\.',
  })
  await loadPath(folder, db, { placeholders: { owner: 'keeper' } })
  expect((await rowsOf(db, 'select step from log order by id')).flat()).toEqual([
    ...['afterValidate', 'V1__a.sql public', 'keeper app', '${raw} é', 'keeper app'],
    ...['afterVersioned', 'beforeRepeatables', 'keeper', 'keeper app', 'afterMigrate'],
  ])
  const facts = "select schemaname, tableowner, current_setting('work_mem') from pg_tables where tablename = 't'"
  expect(await rowsOf(db, facts)).toEqual([['app', 'keeper', '7MB']])
  expect(await rowsOf(db, 'select installed_rank, version from flyway_schema_history order by 1')).toEqual([
    [1, '1'],
    [2, '2'],
    [3, null],
  ])
})

test('unfilled placeholders are named together, and an error after a filled one keeps its place', async () => {
  const db = await createDatabase()
  const folder = folderOf({ 'V1__a.sql': "-- ${unused}\nselect '${a}', nope", 'V2__b.sql': 'select ${b}' })
  await expect(loadPath(folder, db)).rejects.toEqual(
    failure('MAYFLY_UNFILLED_PLACEHOLDER', /placeholders a, b have no value.*--placeholder.*V1__a\.sql:2:9/),
  )
  await expect(loadPath(folder, db, { placeholders: { a: 'two\nlines', b: '1' } })).rejects.toEqual(
    failure('42703', /V1__a\.sql:2:16/),
  )
})

test("graphile-migrate's placeholders are told from SQL's own colons", () => {
  const sql = `grant select on t to :VISITOR; select a[1:N], a[:N], 1::TEXT, 'HH24:MI', ' :OK', ':IN_TEXT' -- :IN_REMARK
    from :DATABASE_NAME, :GIVEN`
  const plan = readPlan(folderOf({ 'committed/000001.sql': sql }))
  expect([...unfilledPlaceholders(plan, { ':GIVEN': '' }).keys()]).toEqual(['VISITOR', 'IN_TEXT'])
})

test('conditions', () => {
  const place = { file: 'a.conf', line: 1, column: 1, offset: 0 }
  const cases = ['TRUE', 'a == a && (b!=b || c==c)', 'a==b || false', 'false && true || true']
  expect(cases.map((text) => isTrue(text, place))).toEqual([true, true, false, true])
  for (const text of ['yes', '(a==a', 'a==b==c']) expect(() => isTrue(text, place)).toThrow(/Cannot read/)
})
