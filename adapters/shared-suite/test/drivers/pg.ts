import { once } from 'node:events'
import { Pool } from '@mayfly/pg'
import pg from 'pg'
import QueryStream from 'pg-query-stream'
import type { Driver, Queries, Row, Session } from './driver.ts'

export const pgDriver: Driver = {
  name: 'pg',
  open: (source) => session(new Pool(typeof source === 'string' ? source : `mayfly://${source.name}`)),
  openNative: (config) => session(new pg.Pool(config)),
}

function session(pool: pg.Pool): Session {
  return {
    ...queries(pool),
    end: () => pool.end(),
    async cancel(sql, running) {
      const client = await pool.connect()
      const query = client.query(new pg.Query(sql))
      const failed = once(query, 'error')
      await running()
      // A CancelRequest on a connection of its own. pg's types leave this method out.
      const canceller = new pg.Client(pool.options) as pg.Client & { cancel(client: unknown, query: unknown): void }
      canceller.cancel(client, query)
      const [error] = await failed
      client.release()
      return error
    },
  }
}

function queries(target: pg.Pool | pg.PoolClient): Queries {
  const rows = async (text: string, values?: unknown[]): Promise<Row[]> => (await target.query(text, values)).rows
  const names = async (condition: string, value: unknown) =>
    (await rows(`select name from author where ${condition} order by id`, [value])).map((row) => row.name)
  const borrow = async () =>
    target instanceof pg.Pool
      ? target.connect().then((client) => ({ client, [Symbol.dispose]: () => client.release() }))
      : { client: target, [Symbol.dispose]() {} }

  return {
    raw: rows,
    async createTables() {
      await rows(`
        create table author (
          id serial primary key, name text not null unique, visits int not null default 1, profile jsonb, tags text[]);
        create table book (
          id serial primary key, author_id int not null references author on delete cascade, title text not null);
        create index book_title on book (title)`)
    },
    addColumn: async (table, column) => void (await rows(`alter table ${table} add ${column} text`)),
    dropTable: async (table) => void (await rows(`drop table ${table}`)),
    async describeTables() {
      const tables = await rows(`
        select table_name, json_agg(
          json_build_object('name', column_name, 'nullable', is_nullable = 'YES') order by ordinal_position) as columns
        from information_schema.columns where table_schema = 'public' group by 1`)
      return Object.fromEntries(tables.map((table) => [table.table_name, table.columns]))
    },
    async insert(table, row) {
      const marks = Object.keys(row).map((_, index) => `$${index + 1}`)
      const sql = `insert into ${table} (${Object.keys(row)}) values (${marks}) returning *`
      return (await rows(sql, Object.values(row)))[0]
    },
    select: (table) => rows(`select * from ${table} order by id`),
    update(table, id, changes) {
      const assignments = Object.keys(changes).map((column, index) => `${column} = $${index + 2}`)
      return rows(`update ${table} set ${assignments} where id = $1 returning *`, [id, ...Object.values(changes)])
    },
    remove: async (table, id) => Number((await target.query(`delete from ${table} where id = $1`, [id])).rowCount),
    async visit(name) {
      const conflict = 'on conflict (name) do update set visits = author.visits + 1'
      return (await rows(`insert into author (name) values ($1) ${conflict} returning *`, [name]))[0]
    },
    titlesByAuthor: () => rows('select name, title from author left join book on author_id = author.id order by 1, 2'),
    namesInCountry: (country) => names('profile @> $1', { home: { country } }),
    namesWithTag: (tag) => names('tags @> $1', [tag]),
    async *stream(sql, batchSize) {
      using loan = await borrow()
      yield* loan.client.query(new QueryStream(sql, [], { batchSize }))
    },
    async transaction(work) {
      using loan = await borrow()
      const [begin, commit, rollback] =
        loan.client === target
          ? ['savepoint nested', 'release nested', 'rollback to nested; release nested']
          : ['begin', 'commit', 'rollback']
      await loan.client.query(begin)
      try {
        const result = await work(queries(loan.client))
        await loan.client.query(commit)
        return result
      } catch (error) {
        await loan.client.query(rollback)
        throw error
      }
    },
  }
}
