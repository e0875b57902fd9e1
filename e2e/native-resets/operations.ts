/** What a test may do between two resets. Each operation works on the starting state, for any `n` from 1 to `LARGEST_N`. */
import { APP_ROLE, NEWER } from './schema.ts'

export const LARGEST_N = 200

export interface Operation {
  /** Sent one at a time. */
  sql(n: number): string | string[]
  /** The rows for a `COPY … FROM STDIN`. */
  input?(n: number): string
  /** The SQLSTATE with which one of its statements must fail. */
  fails?: string
  since?: number
  needsSuperuser?: boolean
  /** It runs on a connection of its own to that database. */
  database?: string
}

type Operations = Record<string, Operation>

function operations(table: Record<string, Operation | Operation['sql']>, shared: Partial<Operation> = {}): Operations {
  const entries = Object.entries(table).map(([name, each]) => [
    name,
    { ...shared, ...(typeof each === 'function' ? { sql: each } : each) },
  ])
  return Object.fromEntries(entries)
}

/** Single statements, which can also be left uncommitted. */
export const WRITES = operations({
  insert: (n) => `insert into account (email) values ('new ${n}')`,
  'insert into an empty table': (n) => `insert into vacant (note) values ('note ${n}')`,
  'insert without an index or a sequence': (n) => `insert into bare values (${n})`,
  'insert many': (n) => `insert into vacant (note) select '${n}.' || n from generate_series(1, ${n * 20}) n`,
  'insert into holes': (n) => `insert into holey select 1000 * ${n} + n, 'filled' from generate_series(1, ${n}) n`,
  'insert with identity': (n) => `insert into purchase (account, price) values (${n}, ${n})`,
  'insert with an odd name': () => 'insert into elsewhere."Odd ""name""" default values',
  update: (n) => `update account set balance = balance + ${n} where id % 7 = ${n % 7}`,
  'update without an index': (n) => `update receipt set note = 'changed ${n}'`,
  'update a key': (n) => `update account set id = -id where id = ${n}`,
  'update a view': (n) => `update rich set balance = ${n}`,
  delete: (n) => `delete from holey where id < ${n * 3}`,
  'delete with cascades': (n) => `delete from account where id <= ${n}`,
  upsert: (n) => `insert into holey values (${n}, 'new') on conflict (id) do update set filler = 'again'`,
  'upsert that only takes an id': (n) => `insert into account (email) values ('user${n}') on conflict do nothing`,
  copy: { sql: () => 'copy reading (zone) from stdin', input: (n) => `${n % 30}\n`.repeat(n) },
  merge: {
    since: NEWER,
    sql: (n) => `merge into holey using generate_series(${n}, ${n + 9}) n on id = n
      when matched and n % 2 = 0 then delete when matched then update set filler = 'merged'
      when not matched then insert values (n, 'merged')`,
  },
  function: (n) => `select deposit(${n})`,
  cte: (n) =>
    `with gone as (delete from receipt where purchase <= ${n} returning purchase) insert into bare table gone`,
  'explain analyze': (n) => `explain analyze insert into echo values (${n})`,
  trigger: (n) => `insert into watched (n) values (${n})`,
  rule: (n) => `delete from watched where id <= ${n}`,
  'insert into a partition': (n) => `insert into reading (zone) values (${n % 30})`,
  'move between partitions': (n) => `update reading set zone = zone + 10 where id <= ${n}`,
  inheritance: (n) => `update animal set name = name || ${n}`,
  'insert out of line': (n) => `insert into document (body) values (noise(${n}, 400))`,
  'update out of line': (n) => `update document set body = noise(${n}, 200) where id = ${(n % 5) + 1}`,
  'first value out of line': (n) => `insert into receipt values (null, noise(${n}, 300))`,
  'insert into every kind of index': (n) => `select add_places(${n}, ${n * 3})`,
  'update every kind of index': (n) =>
    `update place set tags = '{${n}}', spot = '(${n},1)', code = 'moved', height = -id where id <= ${n}`,
  unlogged: (n) => `update jotting set body = 'changed' where id <= ${n}`,
  'unlogged, out of line': (n) => `insert into jotting (body) values (noise(${n}, 300))`,
  'unlogged and empty': (n) => `insert into vacant_jotting values (${n})`,
  'first nextval': () => "select nextval('unused')",
  nextval: () => "select nextval('begun')",
  'cached nextval': () => "select nextval('cached')",
  'unlogged nextval': () => "select nextval('fleeting')",
  setval: (n) => `select setval('begun', ${n + 1}, ${n % 2 === 0})`,
  'setval of a column': (n) => `select setval('account_id_seq', ${1000 * n})`,
  'for update': (n) => `select from account where id <= ${n} for update`,
  'for share': (n) => `select from purchase where id <= ${n} for share`,
})

export const READS = operations({
  nothing: () => [],
  read: (n) => [
    `select from account join purchase on account = account.id where price > ${n}`,
    'table holey',
    'table document',
  ],
})

/** After any number of these, a reset must keep the server and its backends. */
export const PLAIN: Operations = {
  ...WRITES,
  ...READS,
  ...operations({
    transaction: (n) => ['begin', `select deposit(${n})`, `insert into watched (n) values (${n})`, 'commit'],
    serializable: (n) => [
      'begin isolation level serializable',
      `insert into bare select count(*) + ${n} from bare`,
      'commit',
    ],
    rollback: (n) => ['begin', `select add_places(${n}, 50)`, `delete from account where id = ${n}`, 'rollback'],
    savepoint: (n) => [
      'begin',
      `insert into bare values (${n})`,
      'savepoint s',
      'delete from holey',
      'rollback to s',
      'commit',
    ],
    multixact: (n) => [
      'begin',
      `select from account where id = ${n} for share`,
      'savepoint s',
      `update account set balance = 1 where id = ${n}`,
      'commit',
    ],
    procedure: (n) => `call commit_then_roll_back(${n})`,
    'asynchronous commit': (n) => ['set synchronous_commit = off', `insert into bare values (${n})`],
    'synchronous commit': (n) => ['set synchronous_commit = on', `insert into echo values (${n})`],
    'failed statement': {
      fails: '23505',
      sql: (n) => `insert into account (email) values ('fine ${n}'), ('twice'), ('TWICE')`,
    },
    'failed transaction': {
      fails: '22012',
      sql: (n) => ['begin', `insert into vacant (note) values ('lost ${n}')`, 'select 1 / 0', 'commit'],
    },
    'failed commit': { fails: '23503', sql: (n) => ['begin', `insert into receipt values (${-n})`, 'commit'] },
    'failed copy': { fails: '22P02', sql: () => 'copy bare from stdin', input: (n) => `${'1\n'.repeat(n * 10)}one\n` },
    'as a replica': {
      needsSuperuser: true,
      sql: (n) => ['begin', 'set local session_replication_role = replica', `update watched set n = ${n}`, 'commit'],
    },
  }),
}

/** These change files or the log, but no row that a test would read. */
export const UPKEEP = operations(
  {
    vacuum: () => 'vacuum holey, account, place, jotting',
    'vacuum freeze': () => 'vacuum (freeze) purchase, vacant',
    analyze: () => 'analyze account',
    checkpoint: () => 'checkpoint',
    'switch the log': () => 'select pg_switch_wal()',
    'clean a pending list': () => "select gin_clean_pending_list('place_tags')",
    'summarise ranges': () => "select brin_summarize_new_values('place_height')",
    'lock a table': () => ['begin', 'lock account', 'commit'],
    notify: () => 'notify channel',
  },
  { needsSuperuser: true },
)

export const BEYOND_DATA = operations(
  {
    truncate: () => 'truncate watched, vacant restart identity',
    'truncate with cascades': () => 'truncate account cascade',
    'truncate unlogged': () => 'truncate jotting',
    cluster: () => 'cluster account using account_email',
    reindex: () => 'reindex table place',
    'vacuum full': () => 'vacuum full holey',
    'vacuum full of a catalog': () => 'vacuum full pg_class',
    refresh: () => ['delete from purchase where id < 9', 'refresh materialized view spending'],
    'refresh concurrently': () => [
      'delete from purchase where id > 390',
      'refresh materialized view concurrently spending',
    ],
    'create a table': (n) => `create table late as select ${n} as n`,
    'drop a table': () => 'drop table bird',
    'add a column': (n) => `alter table vacant add extra int default ${n}`,
    'rewrite a table': () => 'alter table holey alter id type bigint',
    'make an unlogged table logged': () => 'alter table jotting set logged',
    'create an index': () => 'create index concurrently late_index on purchase (price)',
    'detach a partition': () => 'alter table reading detach partition reading_high',
    'disable a trigger': () => 'alter table watched disable trigger always',
    'restart a sequence': (n) => `alter sequence begun restart ${n} increment 2`,
    'replace a function': (n) => `create or replace function deposit(who int) returns int return ${n}`,
    'extend an enum': () => "alter type mood add value 'calm'",
    'create an extension': () => 'create extension citext',
    'comment on a table': (n) => `comment on table account is '${n}'`,
    grant: () => 'grant select on account to reader',
    policy: () => ['alter table bare enable row level security', 'create policy everyone on bare using (true)'],
    'rolled-back DDL': () => [
      'begin',
      'truncate holey',
      'drop table document',
      'create table brief (n int)',
      'rollback',
    ],
    'temporary table': (n) => `create temporary table scratch as select ${n} as n`,
    'create a large object': (n) => `select lo_from_bytea(${80_000 + n}, 'another')`,
    'write a large object': (n) => `select lo_put(70001, ${n}, 'changed')`,
    'create a role': () => "create role late login password 'late' in role reader",
    'alter a role': () => `alter role ${APP_ROLE} bypassrls password 'other'`,
    'drop a role': () => 'drop role reader',
    membership: () => `grant pg_monitor to ${APP_ROLE}`,
    "a role's setting": (n) => `alter role ${APP_ROLE} set work_mem = '${n + 5}MB'`,
    'comment on a role': (n) => `comment on role reader is '${n}'`,
    'grant on a parameter': { since: NEWER, sql: () => `grant set on parameter log_statement to ${APP_ROLE}` },
    'create a database': () => 'create database late',
    'alter the database': (n) =>
      `do $$ begin execute format('alter database %I set work_mem = ${n + 100}', current_database()); end $$`,
    'alter another database': (n) => `alter database postgres connection limit ${n + 100}`,
    'write to the database postgres': { database: 'postgres', sql: (n) => `create table stray as select ${n} as n` },
    'alter the system': (n) => `alter system set maintenance_work_mem = '${n + 100}MB'`,
    'alter the system and reload': (n) => [
      `alter system set effective_cache_size = '${n}MB'`,
      'select pg_reload_conf()',
    ],
    'replication slot': () => "select pg_create_physical_replication_slot('late')",
    'prepared transaction': (n) => ['begin', `insert into bare values (${n})`, "prepare transaction 'pending'"],
    'commit prepared': (n) => [
      'begin',
      `insert into echo values (${n})`,
      "prepare transaction 'brief'",
      "commit prepared 'brief'",
    ],
  },
  { needsSuperuser: true },
)

export const OPERATIONS: Operations = { ...PLAIN, ...UPKEEP, ...BEYOND_DATA }
