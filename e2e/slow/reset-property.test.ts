/**
 * Random protocol messages, DDL and resets, on Mayfly and on native PostgreSQL, where a reset is played by undoing the
 * changes. Seeded: STRESS_RUNS multiplies the runs, and STRESS_SEED picks another first seed.
 */
import { Random } from '@mayfly/base'
import { createTestDb } from '@mayfly/core'
import pg from 'pg'
import { afterAll, expect, test } from 'vitest'
import {
  bind,
  closeStatement,
  describePortal,
  describeStatement,
  execute,
  flush,
  parse,
  query,
  RawClient,
  sync,
} from '../../packages/session/test/support/raw-client.ts'
import { startNativePostgres } from '../support/native-postgres.ts'

const RUNS = Number(process.env.STRESS_RUNS ?? 1) * 25
const FIRST_SEED = Number(process.env.STRESS_SEED ?? 1)
const STEPS = 60

const TABLES = `
  create table item (id int, legacy text, owner varchar(10), mood mood);
  insert into item values (1, 'old', 'ann', 'glad'), (2, 'older', 'bob', 'sad'), (3, 'oldest', 'cy', 'sad')`
const SCHEMA = `
  create type mood as enum ('glad', 'sad');
  create function enter(tenant text) returns void language plpgsql as $$ begin
    perform set_config('app.tenant', tenant, false); set work_mem = '7MB'; listen inner_channel;
  end $$;
  ${TABLES}`
const UNDO = `drop table if exists item, late; ${TABLES}`

const CHANGES = [
  'alter table item drop legacy',
  'alter table item add extra int',
  'alter table item rename legacy to former',
  'alter table item alter id type bigint',
  'alter table item alter id type text',
  'alter table item alter owner type varchar(20)',
  'create table late as select 1 as n',
  "create table late as select 'one' as n",
  'drop table late',
  'delete from item where id::int = 2',
]
/** Each with the values for its parameters. */
const STATEMENTS = [
  ['select * from item order by 1'],
  ['select owner from item where id = $1', '1'],
  ['select id from item where mood = $1 order by 1', 'sad'],
  ['select * from late'],
  ['update item set id = $1 where id = $1 returning legacy', '3'],
  ['insert into item (id) values ($1)', '4'],
  ['select $1::int + 1 as next', '1'],
  ['select 1 / $1::int as ratio', '0'],
  ['select enter($1)', 'acme'],
  ['select set_config($1, $2, false)', 'app.bound', 'yes'],
  ['rollback'],
  [''],
]
const PREPARED_BY_SQL = ['as select n from late', '(int) as select id from item where id = $1', 'as select 1 as one']
const SESSION = [
  'begin',
  'begin',
  'commit',
  'rollback',
  'rollback',
  "set timezone = 'Asia/Tokyo'",
  "set local timezone = 'Europe/Paris'",
  "set application_name = 'renamed'",
  "set datestyle = 'German'",
  "set app.direct = 'on'",
  "select enter('simple')",
  'reset all',
  'listen outer_channel',
  'unlisten *',
  'deallocate all',
  'select 1 / 0',
  'select name, from_sql from pg_prepared_statements order by 1',
  `select current_setting('work_mem'), current_setting('timezone'), array(select pg_listening_channels() order by 1),
    array(select nullif(current_setting('app.' || name, true), '') from unnest('{tenant,bound,direct}'::text[]) name)`,
]
const NAMES = ['a', 'b', 'Odd; "é"']
const COMPARED_PARAMETERS = ['TimeZone', 'DateStyle', 'application_name']
/** Mayfly may meet an error a message sooner than a server does. */
const PRELIMINARY = /^(parseComplete|bindComplete|parameters|noData|columns)/
/** A server checks a statement's values before its tables, and Mayfly after. If both are wrong, the codes differ. */
const BAD_VALUES = /08P01|42601|22P02/

const [native, db] = await Promise.all([startNativePostgres(), createTestDb({ schema: SCHEMA })])
const nativeAdmin = new pg.Client(native.config)
await nativeAdmin.connect()
await nativeAdmin.query(SCHEMA)

afterAll(async () => {
  await Promise.all([nativeAdmin.end(), db.close()])
  await native.stop()
})

/** Gives steps: a label, the messages, and the answers to wait for. */
function createGenerator(random) {
  const pick = (list) => list[random.below(list.length)]
  /** What each name was last meant to be. It may be wrong, which makes for errors to compare. */
  const valuesOf = new Map()
  const known = (names) => {
    const used = names.filter((name) => valuesOf.has(name))
    return pick(used.length > 0 && random.below(8) > 0 ? used : names)
  }
  const run = (name) => [bind(name, valuesOf.get(name)), describePortal(), execute()]
  const sql = (text) =>
    random.below(3) > 0
      ? { label: text, messages: [query(text)] }
      : {
          label: `extended: ${text}`,
          messages: [parse('once', text), ...run('once'), sync(), closeStatement('once'), sync()],
          count: 2,
        }
  const prepare = (label, name, after) => {
    const [text, ...values] = pick(STATEMENTS)
    valuesOf.set(name, values)
    const close = name && random.below(4) > 0 ? [closeStatement(name)] : []
    return { label: `${label} ${name}: ${text}`, messages: [...close, parse(name, text), ...after()] }
  }
  const all = ['', ...NAMES]
  const quoted = pg.escapeIdentifier
  const single = [
    (name = pick(all)) => prepare('parse', name, () => [sync()]),
    (name = pick(all)) => prepare('parse and describe', name, () => [describeStatement(name), sync()]),
    (name = pick(NAMES)) => prepare('parse and run', name, () => [...run(name), sync()]),
    ...Array(4).fill((name = known(all)) => ({ label: `run ${name}`, messages: [...run(name), sync()] })),
    (names = [known(all), known(all)]) => ({ label: `run ${names}`, messages: [...names.flatMap(run), sync()] }),
    (name = known(NAMES)) => ({ label: `close ${name}`, messages: [closeStatement(name), sync()] }),
    (name = known(NAMES)) => sql(`deallocate ${quoted(name)}`),
    ...Array(2).fill((name = known(NAMES)) => {
      const values = valuesOf.get(name)?.map(pg.escapeLiteral).join()
      return sql(`/* execute b */ execute ${quoted(name)}${values ? `(${values})` : ''}`)
    }),
    (name = pick(NAMES), body = pick(PREPARED_BY_SQL)) => {
      valuesOf.set(name, body.includes('$1') ? ['1'] : [])
      const text = `select 'prepare a as select;'; prepare ${quoted(name)} ${body}; select 2`
      return { label: text, messages: [query(text)] }
    },
    ...Array(3).fill(() => sql(pick(CHANGES))),
    ...Array(4).fill(() => sql(pick(SESSION))),
  ]
  const pipelined = () => {
    const [first, second] = [pick(single)(), pick(single)()]
    return {
      label: `${first.label} | ${second.label}`,
      messages: [...first.messages, ...second.messages],
      count: (first.count ?? 1) + (second.count ?? 1),
    }
  }
  const unsynced = (name = pick(all)) => [
    {
      ...prepare('parse, describe and flush', name, () => [describeStatement(name), flush()]),
      last: /^(columns|noData|error)/,
    },
    { label: 'reset in the batch', reset: true },
    { label: `run ${name}`, messages: [...run(name), sync()] },
  ]
  return () => {
    const roll = random.below(20)
    if (roll < 3) return [{ label: 'reset', reset: true }]
    if (roll === 3) return [{ label: 'lone flush', messages: [flush()], count: 0 }]
    if (roll === 4) return unsynced()
    return [roll < 8 ? pipelined() : pick(single)()]
  }
}

function comparable(answers, expected) {
  const errors = expected.filter((answer) => answer.startsWith('error'))
  const kept = []
  for (const answer of answers) {
    while (answer.startsWith('error') && PRELIMINARY.test(kept.at(-1) ?? '')) kept.pop()
    kept.push(answer.startsWith('error') && BAD_VALUES.test(errors.shift()) ? 'error' : answer)
  }
  return kept
}

test.for(Array.from({ length: RUNS }, (_, index) => FIRST_SEED + index))('seed %i', async (seed) => {
  await Promise.all([db.reset(), nativeAdmin.query(UNDO)])
  const [ours, theirs] = await Promise.all([RawClient.connect(db.url), RawClient.connect(native.url)])
  const next = createGenerator(new Random(seed))
  const log = []
  let status = 'ready I'
  /** In an unfinished batch, the server has to be made to let go of its locks, and then to go on as before. */
  async function undo(midBatch, failed) {
    const fail = [execute('no such portal'), sync()]
    if (midBatch || status === 'ready T') [status] = (await theirs.send(fail)).slice(-1)
    await nativeAdmin.query(UNDO)
    if (midBatch && failed) await theirs.send([execute('no such portal')], /^error/)
  }
  try {
    for (const steps of Array.from({ length: STEPS }, next)) {
      let failed = false
      for (const { label, reset, messages, last, count } of steps) {
        log.push(label)
        if (reset) {
          await Promise.all([db.reset(), undo(steps.length > 1, failed)])
          continue
        }
        const [actual, expected] = await Promise.all([ours, theirs].map((each) => each.send(messages, last, count)))
        log.push(`    ${expected.join(' / ')}`)
        expect(comparable(actual, expected), log.join('\n')).toEqual(comparable(expected, expected))
        failed = expected.some((answer) => answer.startsWith('error'))
        if (!expected.at(-1)?.startsWith('ready')) continue
        status = expected.at(-1)
        for (const name of COMPARED_PARAMETERS)
          expect(ours.parameters[name], `${log.join('\n')}\n${name}`).toBe(theirs.parameters[name])
      }
    }
  } finally {
    await Promise.all([ours.end(), theirs.end()])
  }
})
