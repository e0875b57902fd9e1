import { MayflyDialect } from '@mayfly/kysely'
import { type ControlledTransaction, type Dialect, Kysely, PostgresDialect, sql } from 'kysely'
import pg from 'pg'
import Cursor from 'pg-cursor'
import type { Driver, Queries, Row, Session, Table } from './driver.ts'

type Tables = Record<Table, Row>

export const kyselyDriver: Driver = {
  name: 'kysely',
  open: (source) => session(new MayflyDialect(source)),
  openNative: (config) => session(new PostgresDialect({ pool: new pg.Pool(config), cursor: Cursor })),
}

function session(dialect: Dialect): Session {
  const kysely = new Kysely<Tables>({ dialect })
  return {
    ...queries(kysely),
    end: () => kysely.destroy(),
    async cancel(text, running) {
      const failure = sql
        .raw(text)
        .execute(kysely)
        .catch((error) => error)
      await sql`select pg_cancel_backend(${await running()})`.execute(kysely)
      return failure
    },
  }
}

function queries(kysely: Kysely<Tables>): Queries {
  const names = async (column: string, value: unknown) => {
    const query = kysely
      .selectFrom('author')
      .select('name')
      .where(sql<boolean>`${sql.ref(column)} @> ${value}`)
    return (await query.orderBy('id').execute()).map((row) => row.name)
  }
  return {
    async createTables() {
      await kysely.schema
        .createTable('author')
        .addColumn('id', 'serial', (column) => column.primaryKey())
        .addColumn('name', 'text', (column) => column.notNull().unique())
        .addColumn('visits', 'integer', (column) => column.notNull().defaultTo(1))
        .addColumn('profile', 'jsonb')
        .addColumn('tags', sql`text[]`)
        .execute()
      await kysely.schema
        .createTable('book')
        .addColumn('id', 'serial', (column) => column.primaryKey())
        .addColumn('author_id', 'integer', (column) => column.notNull().references('author.id').onDelete('cascade'))
        .addColumn('title', 'text', (column) => column.notNull())
        .execute()
      await kysely.schema.createIndex('book_title').on('book').column('title').execute()
    },
    addColumn: (table, column) => kysely.schema.alterTable(table).addColumn(column, 'text').execute(),
    dropTable: (table) => kysely.schema.dropTable(table).execute(),
    async describeTables() {
      const tables = await kysely.introspection.getTables()
      return Object.fromEntries(
        tables.map(({ name, columns }) => [
          name,
          columns.map(({ name, isNullable }) => ({ name, nullable: isNullable })),
        ]),
      )
    },
    insert: (table, row) => kysely.insertInto(table).values(row).returningAll().executeTakeFirstOrThrow(),
    select: (table) => kysely.selectFrom(table).selectAll().orderBy('id').execute(),
    update: (table, id, changes) =>
      kysely.updateTable(table).set(changes).where('id', '=', id).returningAll().execute(),
    remove: async (table, id) =>
      Number((await kysely.deleteFrom(table).where('id', '=', id).executeTakeFirst()).numDeletedRows),
    visit: (name) =>
      kysely
        .insertInto('author')
        .values({ name })
        .onConflict((conflict) => conflict.column('name').doUpdateSet({ visits: sql`author.visits + 1` }))
        .returningAll()
        .executeTakeFirstOrThrow(),
    titlesByAuthor: () =>
      kysely
        .selectFrom('author')
        .leftJoin('book', 'book.author_id', 'author.id')
        .select(['name', 'title'])
        .orderBy('name')
        .orderBy('title')
        .execute(),
    namesInCountry: (country) => names('profile', { home: { country } }),
    namesWithTag: (tag) => names('tags', [tag]),
    raw: async (text) => (await sql.raw<Row>(text).execute(kysely)).rows,
    stream: (text, batchSize) =>
      kysely
        .selectFrom(sql.raw<Row>(`(${text})`).as('source'))
        .selectAll()
        .stream(batchSize),
    async transaction(work) {
      if (kysely.isTransaction) return savepoint(kysely as ControlledTransaction<Tables>, work)
      const transaction = await kysely.startTransaction().execute()
      try {
        const result = await work(queries(transaction))
        await transaction.commit().execute()
        return result
      } catch (error) {
        await transaction.rollback().execute()
        throw error
      }
    },
  }
}

async function savepoint<T>(outer: ControlledTransaction<Tables>, work: (inner: Queries) => Promise<T>): Promise<T> {
  const inner = await outer.savepoint('nested').execute()
  try {
    return await work(queries(inner))
  } catch (error) {
    await inner.rollbackToSavepoint('nested').execute()
    throw error
  } finally {
    await inner.releaseSavepoint('nested').execute()
  }
}
