import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, run, temporaryFolder } from '../support/programs.ts'

const PROGRAM = `
  const { appendFileSync } = require('node:fs')
  const { withTestDb } = require(${JSON.stringify(ROOT)})
  const step = (name) => () => {
    appendFileSync('ran.txt', name + '\\n')
    if (process.env.DIE) process.kill(process.pid, 'SIGKILL')
  }
  const migrations = ['migrations', { fingerprint: () => 'v1', migrate: step('migrator') }]
  withTestDb({ migrations, seed: process.env.SEED && step('function') }, async (db) => {
    const { rows } = await db.query("insert into t (name) values ('B') returning id, name = 'b' as same")
    console.log(JSON.stringify(rows))
  })`

const schema = (start) =>
  `create extension citext; create table t (id int generated always as identity (start ${start}), name citext)`

test('a template is built once for all processes, again after an edit, and despite a killed builder', async () => {
  using project = temporaryFolder()
  const path = (name) => join(project.path, name)
  const open = async (env) =>
    (
      await run(process.execPath, ['main.cjs'], {
        cwd: project.path,
        env: { MAYFLY_CACHE: '', MAYFLY_CACHE_DIR: '', ...env },
      })
    ).stdout
  const ran = () => readFileSync(path('ran.txt'), 'utf8').trim().split('\n')
  mkdirSync(path('migrations'))
  writeFileSync(path('package.json'), '{}')
  writeFileSync(path('main.cjs'), PROGRAM)
  writeFileSync(path('migrations/1.sql'), schema(1))

  expect(await open({ DIE: '1' })).toBe('')
  expect(await Promise.all([open(), open(), open()])).toEqual(Array(3).fill('[{"id":1,"same":true}]\n'))
  expect(ran()).toEqual(['migrator', 'migrator'])

  // A plain function has no fingerprint, so it runs in each process, on top of the cached layer.
  await Promise.all([open({ SEED: '1' }), open({ SEED: '1' })])
  expect(ran().slice(2)).toEqual(['function', 'function'])
  expect(readdirSync(path('node_modules/.cache/mayfly')).filter((name) => name.includes('.template'))).toHaveLength(1)

  writeFileSync(path('migrations/1.sql'), schema(7))
  expect(await open()).toContain('"id":7')
})
