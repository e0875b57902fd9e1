import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createTestDb } from '@mayfly/core'
import { knexMigrations } from '@mayfly/knex'
import { kyselyMigrations } from '@mayfly/kysely'
import { describe, expect, test } from 'vitest'
import { column, open } from '../../../packages/core/test/support/clients.ts'
import { folderWith } from '../../../packages/core/test/support/files.ts'

describe.each([
  {
    migrator: knexMigrations,
    create: (name) => `db.schema.createTable(${name}, (table) => table.integer('id'))`,
    history: 'select name from knex_migrations order by id',
    recorded: ['1_common.cjs', '2_typed.ts', '3_module.mjs'],
  },
  {
    migrator: kyselyMigrations,
    create: (name) => `db.schema.createTable(${name}).addColumn('id', 'integer').execute()`,
    history: 'select name from kysely_migration order by name',
    recorded: ['1_common', '2_typed', '3_module'],
  },
])('$migrator.name', ({ migrator, create, history, recorded }) => {
  const module = (name) =>
    `export const up = (db) => ${create(name)}\nexport const down = () => { throw new Error('down') }`
  const tables = (db) => column(db, "select tablename from pg_tables where tablename ~ '^t_' order by 1")
  const project = () =>
    folderWith({
      'names.ts': "export const name: string = 't_b'",
      'db/1_common.cjs': `exports.up = (db) => ${create("'t_a'")}; exports.down = async () => {}`,
      'db/2_typed.ts': `import { name } from '../names.js'\nenum Unused { a }\n${module('name as string')}`,
      'db/2_typed.d.ts': 'export {}',
      'db/3_module.mjs': module("'t_c'"),
      'db/README.md': 'Not a migration.',
    })

  test("runs CommonJS, TypeScript and ES modules, and keeps the tool's own history", async () => {
    const db = await open({ migrations: migrator(join(project(), 'db')) })
    expect(await tables(db)).toEqual(['t_a', 't_b', 't_c'])
    expect(await column(db, history)).toEqual(recorded)
  })

  test('notices a change to a migration, or to a watched file', async () => {
    const root = project()
    const migrations = migrator(join(root, 'db'), { watch: join(root, 'names.ts') })
    await open({ migrations })
    writeFileSync(join(root, 'names.ts'), "export const name = 't_renamed'")
    writeFileSync(join(root, 'db/3_module.mjs'), module("'t_edited'"))
    expect(await tables(await open({ migrations }))).toEqual(['t_a', 't_edited', 't_renamed'])
  })

  test.each([
    [{ '1.js': module("'t'"), '2.js': module("'t'") }, '42P07'],
    [{ '1.ts': 'export const = ' }, 'MAYFLY_MIGRATION_NOT_LOADED'],
    [{ '1.sql': 'select 1' }, 'MAYFLY_NO_MIGRATIONS'],
  ])('failure %# gives its cause', async (files, code) => {
    await expect(createTestDb({ migrations: migrator(folderWith(files)) })).rejects.toMatchObject({ code })
  })

  test('a missing folder is named', async () => {
    await expect(createTestDb({ migrations: migrator('no/such/folder') })).rejects.toThrow(
      'no/such/folder does not exist',
    )
  })
})
