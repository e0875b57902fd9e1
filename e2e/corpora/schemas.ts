/** The real schemas, with the figures that psql and native PostgreSQL give for them. */
export const SCHEMAS = [
  {
    paths: ['pagila/pagila-schema.sql', 'pagila/pagila-data.sql'],
    shape: { tables: '22', columns: '129', indexes: '56', foreign_keys: '36' },
    data: { sql: 'select count(*), sum(amount) from payment', row: { count: '16049', sum: '67416.51' } },
  },
  {
    paths: ['chinook/Chinook_PostgreSql.sql'],
    shape: { tables: '11', columns: '64', indexes: '22', foreign_keys: '11' },
    data: { sql: 'select count(*) from track', row: { count: '3503' } },
  },
  {
    paths: ['prisma-langfuse/prisma/migrations'],
    shape: { tables: '71', columns: '736', indexes: '217', foreign_keys: '108' },
  },
  {
    paths: ['flyway-marquez/db/migration'],
    shape: { tables: '30', columns: '199', indexes: '84', foreign_keys: '46' },
  },
  {
    paths: ['golang-migrate-minder/database/migrations'],
    shape: { tables: '30', columns: '197', indexes: '67', foreign_keys: '46' },
  },
]
