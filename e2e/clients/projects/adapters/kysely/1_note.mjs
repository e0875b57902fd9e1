export const up = (kysely) =>
  kysely.schema
    .createTable('note')
    .addColumn('body', 'text', (column) => column.unique())
    .execute()
