import type { Kysely } from 'kysely'

export async function up({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('author')
    .addColumn('id', 'serial', (column) => column.primaryKey())
    .addColumn('name', 'text', (column) => column.unique())
    .execute()
  await schema
    .createTable('book')
    .addColumn('title', 'text', (column) => column.primaryKey())
    .addColumn('copies', 'integer', (column) => column.defaultTo(3))
    .addColumn('author_id', 'integer', (column) => column.references('author.id').onDelete('cascade'))
    .execute()
}
