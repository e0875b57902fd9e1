export const up = (knex) => knex.schema.createTable('note', (table) => table.text('body').unique())
export const down = (knex) => knex.schema.dropTable('note')
