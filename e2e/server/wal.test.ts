/** The reader of the write-ahead log, on what real servers write. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { piecesOf, positionOf, recordsIn } from '@mayfly/provider-server'
import { describe, expect, test } from 'vitest'
import { output, temporaryFolder } from '../support/programs.ts'
import { ofVersion, USUAL_VERSION, useNative } from './support.ts'

const WALDUMP = { path: '/usr/lib/postgresql/15/bin/pg_waldump', version: 15 }
const SEGMENT_SIZE = 2 ** 20
const PAGE_SIZE = 8192
const TIMELINE = 1
/** With their padding, they fill more than two segments. */
const ROWS = 5000
const TABLES = ['filled', 'imaged', 'locked', 'cut', 'spared']
const SCHEMA = TABLES.map((name) => `create table ${name} (n int, padding text)`).join('; ')

describe.each([...new Set([14, 15, USUAL_VERSION])])('the log of PostgreSQL %i', (version) => {
  const settings = ['full_page_writes=on', 'autovacuum=off', 'wal_keep_size=64MB', 'synchronous_commit=on']
  const server = useNative(() => ({ ...ofVersion(version, '--wal-segsize=1'), settings }))
  const layout = { version, segmentSize: SEGMENT_SIZE }
  const one = async (sql: string) => (await server.sql(sql))[0]
  const lsn = () => one('select pg_current_wal_insert_lsn()')
  const readFile = (name: string, ...range: number[]) =>
    one(`select pg_read_binary_file(${[`'pg_wal/${name}'`, ...range]})`)

  async function logOf(...statements: string[]) {
    const from = await lsn()
    for (const sql of statements) await server.sql(sql)
    const to = await lsn()
    await server.sql("select pg_logical_emit_message(true, 'flush', '')")
    const start = positionOf(from)
    const pieces = [...piecesOf(start, positionOf(to), TIMELINE, layout)]
    const bytes = Buffer.concat(
      await Promise.all(pieces.map(({ name, offset, length }) => readFile(name, offset, length))),
    )
    return { from, to, start, pieces, bytes, records: [...recordsIn(bytes, start, layout)] }
  }

  /** After the checkpoint, each page's first change carries its image. */
  async function workload(compression: string) {
    await server.sql(`drop table if exists ${TABLES}; ${SCHEMA}`)
    for (const name of TABLES.slice(1)) await server.sql(`insert into ${name} select generate_series(1, 500), 'seed'`)
    await server.sql('checkpoint')
    const compressing = `set wal_compression = ${compression};`
    return logOf(
      `insert into filled select generate_series(1, ${ROWS}), repeat('x', 500)`,
      `${compressing} delete from imaged where n % 100 = 0`,
      `${compressing} select from locked where n <= 3 for key share`,
      `select pg_logical_emit_message(true, 'long', repeat('x', ${PAGE_SIZE * 3}))`,
      'delete from cut',
      'vacuum cut',
      'select count(*) from spared',
    )
  }

  test.for(['off', 'on'])('names what known writes changed, with wal_compression %s', async (compression) => {
    const { pieces, records } = await workload(compression)
    expect(pieces.length).toBeGreaterThan(2)
    const database = await one('select oid from pg_database where datname = current_database()')
    const [filled, imaged, locked, cut, spared] = await Promise.all(
      TABLES.map(async (name) => {
        const filenode = await one(`select pg_relation_filenode('${name}')`)
        const isIts = (file) => file.database === database && file.filenode === filenode
        return records.filter(({ kind, files }) => (kind === 'write' || kind === 'other') && files.some(isIts))
      }),
    )
    expect(filled).toHaveLength(ROWS)
    expect(new Set(filled.map(({ transaction }) => String(transaction)))).toEqual(
      new Set(await server.sql('select distinct xmin::text from filled')),
    )
    expect(imaged.map(({ isRowLock }) => isRowLock)).toEqual(Array(5).fill(false))
    expect(locked.map(({ isRowLock }) => isRowLock)).toEqual(Array(3).fill(true))
    // The truncation.
    expect(cut.filter(({ kind }) => kind === 'other')).toHaveLength(1)
    expect(spared).toEqual([])
    expect(records.filter(({ isCustom }) => isCustom)).toEqual([])
  })

  test('refuses a page of another position, and a record that is cut short', async () => {
    const { bytes, start } = await logOf(`select pg_logical_emit_message(true, 'long', repeat('x', ${PAGE_SIZE * 2}))`)
    expect(() => [...recordsIn(bytes, start + SEGMENT_SIZE, layout)]).toThrow('not as expected')
    expect(() => [...recordsIn(bytes.subarray(0, PAGE_SIZE * 2), start, layout)]).toThrow()
  })

  const canDump = version === WALDUMP.version && existsSync(WALDUMP.path)
  test.runIf(canDump).for(['off', 'on'])('agrees with pg_waldump, with wal_compression %s', async (compression) => {
    const { from, to, pieces, records } = await workload(compression)
    using folder = temporaryFolder()
    const log = join(folder.path, 'pg_wal')
    mkdirSync(log)
    for (const { name } of pieces) writeFileSync(join(log, name), await readFile(name))
    const dump = await output(WALDUMP.path, ['--bkp-details', '--path', log, '--start', from, '--end', to])
    expect(dump).toMatch(compression === 'on' ? /FPW.*compression saved/ : /FPW.*hole/)
    const theirs = dump.split(/^(?=rmgr: )/m).map((record) => ({
      transaction: Number(/tx: +(\d+)/.exec(record)[1]),
      files: [...new Set(Array.from(record.matchAll(/(?:rel \d+|TRUNCATE base)\/(\d+\/\d+)/g), ([, file]) => file))],
      isRowLock: /^rmgr: Heap2? .*desc: LOCK/.test(record),
    }))
    const ours = records.map(({ transaction, files, isRowLock }) => ({
      transaction,
      files: [...new Set(files.map(({ database, filenode }) => `${database}/${filenode}`))],
      isRowLock,
    }))
    expect(ours).toEqual(theirs)
  })
})
