import { createKnex } from '@mayfly/knex'
import createPlainKnex, { type Knex } from 'knex'
import type { Driver, Queries, Session } from './driver.ts'

/** knex cancels only by timeout. This leaves the suite time to see the query running. */
const CANCEL_AFTER_MS = 1500

export const knexDriver: Driver = {
  name: 'knex',
  open: (source) => session(createKnex(source)),
  openNative: (config) => session(createPlainKnex({ client: 'pg', connection: config as Knex.PgConnectionConfig })),
}

function session(knex: Knex): Session {
  return {
    ...queries(knex),
    end: () => knex.destroy(),
    cancel: (sql) =>
      knex
        .raw(sql)
        .timeout(CANCEL_AFTER_MS, { cancel: true })
        .catch((error) => error),
  }
}

function queries(knex: Knex): Queries {
  return {
    async createTables() {
      await knex.schema
        .createTable('author', (table) => {
          table.increments('id')
          table.text('name').notNullable().unique()
          table.integer('visits').notNullable().defaultTo(1)
          table.jsonb('profile')
          table.specificType('tags', 'text[]')
        })
        .createTable('book', (table) => {
          table.increments('id')
          table.integer('author_id').notNullable().references('author.id').onDelete('cascade')
          table.text('title').notNullable().index('book_title')
        })
    },
    addColumn: async (table, column) => void (await knex.schema.alterTable(table, (builder) => builder.text(column))),
    dropTable: async (table) => void (await knex.schema.dropTable(table)),
    async describeTables() {
      const tables: Awaited<ReturnType<Queries['describeTables']>> = {}
      for (const table of ['author', 'book']) {
        if (!(await knex.schema.hasTable(table))) continue
        tables[table] = Object.entries(await knex(table).columnInfo()).map(([name, { nullable }]) => ({
          name,
          nullable,
        }))
      }
      return tables
    },
    insert: async (table, row) => (await knex(table).insert(row).returning('*'))[0],
    select: async (table) => knex(table).orderBy('id'),
    update: async (table, id, changes) => knex(table).where({ id }).update(changes).returning('*'),
    remove: async (table, id) => knex(table).where({ id }).delete(),
    async visit(name) {
      const visits = knex.raw('author.visits + 1')
      return (await knex('author').insert({ name }).onConflict('name').merge({ visits }).returning('*'))[0]
    },
    titlesByAuthor: async () =>
      knex('author').leftJoin('book', 'author_id', 'author.id').select('name', 'title').orderBy(['name', 'title']),
    namesInCountry: async (country) =>
      knex('author').whereJsonSupersetOf('profile', { home: { country } }).orderBy('id').pluck('name'),
    namesWithTag: async (tag) => knex('author').where('tags', '@>', [tag]).orderBy('id').pluck('name'),
    raw: async (sql) => (await knex.raw(sql)).rows,
    stream: (sql, batchSize) => knex.raw(sql).stream({ batchSize }),
    transaction: (work) => knex.transaction((inner) => work(queries(inner))),
  }
}
