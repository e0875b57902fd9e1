/** On real schemas, formatting must settle at once and change nothing that loads, and lint must raise no false error. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { createTestDb } from '@mayfly/core'
import { splitScript, textScript } from '@mayfly/script'
import { format, lint } from '@mayfly/sql'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { temporaryFolder } from '../support/programs.ts'
import { corpusFolder } from './corpus.ts'
import { SCHEMAS } from './schemas.ts'

const IN_FAILED_TRANSACTION = '25P02'

const folder = corpusFolder('schemas')
const files = readdirSync(folder, { recursive: true, withFileTypes: true })
  .filter((entry) => entry.isFile() && entry.name.endsWith('.sql'))
  .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
const copy = temporaryFolder()
const read = (parent: string, file: string) => readFileSync(join(parent, file), 'utf8')

beforeAll(async () => {
  for (const file of files) {
    mkdirSync(dirname(join(copy.path, file)), { recursive: true })
    writeFileSync(join(copy.path, file), await format(read(folder, file)))
  }
})
afterAll(() => copy[Symbol.dispose]())

test('formatting changes most files, and formatting again changes none', async () => {
  const unsettled = []
  for (const file of files) if ((await format(read(copy.path, file))) !== read(copy.path, file)) unsettled.push(file)
  expect(unsettled).toEqual([])
  expect(files.filter((file) => read(copy.path, file) !== read(folder, file)).length).toBeGreaterThan(files.length / 2)
})

test('default lint raises an error exactly where PostgreSQL finds a syntax error', async () => {
  await using db = await createTestDb()
  const client = await db.pool.connect()
  // In a failed transaction PostgreSQL still parses each statement, and runs none.
  await client.query('begin; select 1 / 0').catch(() => {})
  const [linted, rejected] = [[], []]
  for (const file of files) {
    const text = read(folder, file)
    for (const { severity, message } of await lint(text)) if (severity === 'error') linted.push({ file, message })
    for (const item of splitScript(textScript(text, file), { variables: new Map(), standardStrings: true })) {
      if (item.kind !== 'statement' || /^(commit|end|rollback)$/.test(item.words[0]?.text)) continue
      const { code, message } = await client.query(item.source).catch((error) => error)
      if (code !== IN_FAILED_TRANSACTION) rejected.push({ file, message })
    }
  }
  client.release(true)
  expect(linted).toEqual(rejected)
})

test.each(SCHEMAS)('formatted, $paths.0 loads with the same figures', async ({ paths, shape, data }) => {
  await using db = await createTestDb({ migrations: paths.map((path) => join(copy.path, path)) })
  expect((await db.query(read(copy.path, 'shape.sql'))).rows).toEqual([shape])
  if (data) expect((await db.query(data.sql)).rows).toEqual([data.row])
})
