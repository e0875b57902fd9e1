import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { gunzipSync, gzipSync } from 'node:zlib'
import { expect } from 'vitest'
import { column, connect, open, outcome, value } from '../../../core/test/support/clients.ts'
import { folderWith } from '../../../core/test/support/files.ts'
import { BLOCK_SIZE, decodeHeader, encodeHeader, paddingAfter } from '../../src/stored/tar.ts'

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex')

export const fileWith = (bytes) => join(folderWith({ 'a.mayfly': bytes }), 'a.mayfly')

/** So that nobody makes a failing test pass by writing its file again. */
const DIGESTS = {
  17: 'cf35b99a44eee5d313405a7c681c0967818fb3d8e9077a9b8e20a2a88a7e8ba5',
  18: 'e4453b679fa5d14a7e7133988c8bd55cc1922ef392cf00e68cf526511edba9df',
  19: 'ee1212106a1c2766d73f0eeba7216baff05263c7bb13674666c181c47b6eb2e0',
}

export const fixture = (postgres) =>
  fileURLToPath(new URL(`../../../../fixtures/saved/format-1-postgres-${postgres}.mayfly`, import.meta.url))

/** Checks all that fixtures/saved/contents.sql made. */
export async function expectFixtureOpens(postgres) {
  expect(sha256(readFileSync(fixture(postgres)))).toBe(DIGESTS[postgres])
  const db = await open({ from: fixture(postgres), password: 'all' })
  const answers = {
    "select current_setting('server_version_num')::int / 10000": postgres,
    'select current_database()': db.name,
    'select array(select name from shop.item order by name)': ['äpple', 'Banana', 'Zebra'],
    'select array(select swedish from shop.item order by swedish)': ['banan', 'zebra', 'äpple'],
    "select name from shop.item where code = 'b' and state = 'new'": 'Banana',
    "select name from shop.item where details ? 'legs'": 'Zebra',
    "select name from shop.item order by embedding <-> '[0,0]' limit 1": 'äpple',
    'select min(added)::text from shop.item': '2026-01-02 12:04:05+09',
    'select shop.total()': '3.75',
    "select body = (select string_agg(md5(n::text), '') from generate_series(1, 500) n) from shop.page": true,
    'select sum(n) from shop.visit': '6',
    "select convert_from(lo_get(4242), 'UTF8')": 'large',
    'show work_mem': '5MB',
    'select jobname from cron.job': 'sweep',
    'create extension pg_net; select count(*) from net.http_request_queue': '0',
    "insert into shop.item (name, owner) values ('Cherry', 'another') returning id": 4,
    [`select count(bt_index_check(indexrelid, true)) from pg_index join pg_class c on c.oid = indexrelid
      where indrelid = 'shop.item'::regclass and indisvalid and relam = (select oid from pg_am where amname = 'btree')`]:
      '5',
  }
  for (const [sql, answer] of Object.entries(answers)) expect(await value(db, sql), sql).toEqual(answer)
  expect(await value(await connect(db, { database: 'other' }), 'select current_database()')).toBe('other')

  const as = (password) => connect(db.url.replace('postgres:all@', `clerk:${password}@`))
  expect(await column(await as('own'), 'select name from item order by id')).toEqual(['Zebra', 'äpple'])
  expect(await outcome(as('wrong'))).toBe('28P01')
}

/** A saved file's manifest, and the entries between that and the checksums. Links become copies. */
export function unpack(path) {
  const bytes = gunzipSync(readFileSync(path))
  const entries = new Map()
  for (let at = 0, header = decodeHeader(bytes); header; header = decodeHeader(bytes.subarray(at))) {
    const { path, type, size, target } = header
    at += BLOCK_SIZE
    entries.set(
      path,
      type === '5' ? { path, type } : { path, content: entries.get(target)?.content ?? bytes.subarray(at, at + size) },
    )
    at += size + paddingAfter(size)
  }
  const [first, ...rest] = entries.values()
  return { manifest: JSON.parse(first.content), entries: rest.slice(0, -1) }
}

/** With counts and checksums that fit, unless the manifest's `claims` or an entry's `summed` say otherwise. */
export function archiveOf({ manifest, entries, claims = {} }) {
  const size = entries.reduce((sum, { content = '' }) => sum + Buffer.byteLength(content), 0)
  const json = JSON.stringify({ ...manifest, entries: entries.length, size, ...claims })
  const all = [{ path: 'mayfly.json', content: json }, ...entries]
  const sums = all
    .filter(({ content }) => content !== undefined)
    .map(({ path, content, summed = content }) => `${sha256(summed)}  ${path}\n`)
  const blocks = [...all, { path: 'SHA256SUMS', content: sums.join('') }].flatMap(({ content = '', ...header }) => {
    const bytes = Buffer.from(content)
    const padding = Buffer.alloc(paddingAfter(bytes.length))
    return [encodeHeader({ type: '0', size: bytes.length, ...header }, 0), bytes, padding]
  })
  return Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK_SIZE)])
}

export const pack = (contents) => gzipSync(archiveOf(contents), { level: 0 })
