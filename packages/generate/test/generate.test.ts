import { describe, expect, test } from 'vitest'
import { Random } from '../../base/src/random.ts'
import { column, connect, open, value } from '../../core/test/support/clients.ts'
import { generateRows } from '../src/generate-rows.ts'

/** Applies the schema to a fork of the empty template, which is quicker than building a template for it. */
async function dbWith(schema) {
  const db = await open()
  await db.query(schema)
  return db
}
const count = async (db, from) => Number(await value(db, `select count(*) from ${from}`))
const pluck = (rows, name) => rows.map((row) => row[name])

const SHOP = `
  create table customer (id serial primary key, first_name text not null, email varchar(60) not null unique,
                         plan text not null default 'free', deleted_at timestamptz);
  create table orders (id int generated always as identity primary key, customer_id int not null references customer,
                       price numeric(4, 2) not null, tags jsonb, doubled numeric generated always as (price * 2) stored)`

test('rows are plausible, keep their defaults, get parents and stay out of the history', async () => {
  const db = await open({ schema: SHOP })
  const orders = await db.generate('orders', 4)
  expect(db.history).toEqual([])
  expect(orders).toEqual((await db.query('table orders')).rows)
  expect(pluck(orders, 'id')).toEqual([1, 2, 3, 4])
  const { rows } = await db.query('table customer')
  expect(rows).toHaveLength(2)
  for (const row of rows) {
    expect(row).toMatchObject({ plan: 'free', deleted_at: null })
    expect(row.email).toMatch(new RegExp(`^${row.first_name}\\.\\w+@example\\.com$`, 'i'))
  }
  await db.generate('orders', 9)
  expect(await count(db, 'customer')).toBe(2)
  expect(await db.generate('orders', 0)).toEqual([])
})

test('equal seeds give equal rows, also when calls are started together', async () => {
  const rowsFor = async (seed) => {
    const [{ config }, random] = [await open({ schema: SHOP }), new Random(seed)]
    return Promise.all(['orders', 'customer'].map((table) => generateRows({ config, table, count: 5, random })))
  }
  const first = await rowsFor(1)
  expect(await rowsFor(1)).toEqual(first)
  expect(await rowsFor(2)).not.toEqual(first)
})

test('overrides are values or functions, name parents, and leave sequences usable', async () => {
  const db = await open({ schema: SHOP })
  const rows = await db.generate('orders', 2, {
    id: (index) => 10 + index,
    customer_id: 42,
    tags: ['a'],
    price: undefined,
  })
  expect(rows).toMatchObject([10, 11].map((id) => ({ id, customer_id: 42, tags: ['a'], price: expect.any(String) })))
  expect(await column(db, 'select id from customer')).toEqual([42])
  expect(await value(db, 'insert into orders (customer_id, price) values (42, 1) returning id')).toBe(12)
})

test('thousands of rows meet a unique key, and use up no ids', async () => {
  const rows = await (await open({ schema: SHOP })).generate('customer', 2500)
  expect(rows.at(-1).id).toBe(2500)
})

test('every kind of type gets a value', async () => {
  const types =
    `int2, int8, float4, money, numeric, numeric(3;3), numeric(2;-2), numeric(40;30), char(1), varchar(3), "char", name, bool, date, time,
    timetz, timestamp(0), timestamptz, interval, uuid, json, xml, bytea, bit(5), varbit(3), inet, cidr, macaddr, macaddr8, point, line, lseg, box, path,
    polygon, circle, tsvector, tsquery, jsonpath, oid, pg_lsn, int4range, numrange, daterange, tstzrange, int8multirange, varchar(2)[], jsonb[], mood,
    mood[], pair, pair[], year, year[]`.split(',')
  // A negative scale came with PostgreSQL 15.
  const isOld = Number(await value(await open(), 'show server_version_num')) < 150_000
  if (isOld) types.splice(types.indexOf(' numeric(2;-2)'), 1)
  const db = await dbWith(`
    create type mood as enum ('it''s "ok"', 'sad'); create type pair as (m mood, note varchar(4));
    create domain big as int check (value > 1900); create domain year as big not null check (value < 1910);
    create table t (${types.map((type, at) => `c${at} ${type.replace(';', ',')} not null`)}, other txid_snapshot)`)
  expect(await db.generate('t', 20)).toHaveLength(20)
})

describe('it meets', () => {
  test.each([
    'n int not null check (n between 5000 and 5002), m numeric(6, 3) not null check (m > -1 and m < 0)',
    "s varchar(9) not null check (s in ('new', 'paid')), paid_at date, check ((s = 'paid') = (paid_at is not null))",
    "s text not null unique check (s ~ '^[A-Z]{3}-[[:digit:]]{4}$'), l text not null check (l like 'ab\\_%z')",
    's text not null unique check (length(s) = 40 and s = upper(s))',
    "a timestamptz not null default now(), b timestamptz not null check (b > a), c date not null check (c < '1800-01-01')",
    'a int not null, b int not null, c int not null check (c = a + b), d int not null check (d % 50 = 0)',
    "j jsonb not null check (j ? 'id'), k jsonb not null check (jsonb_typeof(k) = 'array'), a int[] not null check (cardinality(a) = 5)",
    'a int not null, g int generated always as (a * 2) stored check (g > 1000) unique',
    "n int not null default 0 unique, s char(2) not null, unique (s), u text not null default 'x'",
    'n smallint not null unique check (n between 101 and 160)',
    's text not null check (s::int > 3)',
    'during tstzrange not null, n int4range not null, exclude using gist (during with &&), exclude using gist (n with &&)',
    'id int primary key deferrable, boss int not null references p, other int not null references p, check (boss < other)',
    'a int references p, b int references p, check (num_nonnulls(a, b) = 1)',
    'a int not null references p check (a > 500)',
    'id serial primary key, up int not null references t',
  ])('%s', async (columns) => {
    const db = await dbWith(`create table p (id serial primary key); create table t (${columns})`)
    for (const size of [1, 29]) await db.generate('t', size)
    expect(await count(db, 't')).toBe(30)
  })

  test('partition bounds, and the keys of single partitions', async () => {
    const db = await dbWith(`
      create table p (id serial primary key);
      create table t (at timestamptz not null default now(), region text, p int not null) partition by range (at);
      create table t1 partition of t for values from ('1999-01-01') to ('1999-01-02') partition by list (region);
      create table t1a partition of t1 (foreign key (p) references p) for values in ('eu', 'it''s');
      create table t2 partition of t (check (p > 0)) for values from ('2001-01-01') to ('2001-02-01');
      create table h (id int primary key) partition by hash (id);
      create table h1 partition of h for values with (modulus 4, remainder 1)`)
    for (const table of ['t', 't1', 't1a', 't2', 'h']) expect(await db.generate(table, 20)).toHaveLength(20)
  })

  test('one-to-one, many-to-many and overlapping keys, with the parents there are', async () => {
    const db = await dbWith(`
      create table org (id uuid primary key default gen_random_uuid());
      create table member (org uuid references org, id int, primary key (org, id));
      create table team (org uuid references org, id int, primary key (org, id));
      create table seat (org uuid references org, member int, team int, primary key (org, member, team),
                         foreign key (org, member) references member, foreign key (org, team) references team);
      create table billing (org uuid primary key references org);
      create table trust (a uuid references org, b uuid references org, primary key (a, b))`)
    await db.generate('org', 3)
    await db.generate('billing', 3)
    await db.generate('trust', 9)
    expect(await count(db, 'org')).toBe(3)
    for (const table of ['billing', 'trust', 'seat', 'seat']) expect(await db.generate(table, 30)).toHaveLength(30)
  })

  test.each(['', 'deferrable'])('a cycle of required keys %s', async (deferrable) => {
    const db = await dbWith(`
      create table store (id serial primary key, manager int not null unique);
      create table staff (id serial primary key, store int not null references store ${deferrable});
      alter table store add foreign key (manager) references staff ${deferrable}`)
    const definitions = "select pg_get_constraintdef(oid) from pg_constraint where contype = 'f' order by 1"
    const before = await column(db, definitions)
    expect(pluck(await db.generate(deferrable ? 'staff' : 'store', 3), 'id')).toEqual([1, 2, 3])
    expect(await column(db, definitions)).toEqual(before)
  })
})

test('odd names and values stay data', async () => {
  const db = await dbWith(`
    create schema "my.schema";
    create table "my.schema"."P'; --" ("select" serial primary key);
    create table "a ""b"".c" ("$1 ""x""" text not null unique check ("$1 ""x""" <> ''), "__proto__" int not null,
                              "Parent" int not null references "my.schema"."P'; --", value text)`)
  const text = `'); drop table "a ""b"".c"; --\\`
  for (const name of ['a "b".c', 'public."a ""b"".c"']) {
    expect(await db.generate(name, 2, { value: text })).toMatchObject([{ value: text }, { value: text }])
  }
  expect(await db.generate(`my.schema.P'; --`, 1)).toEqual([{ select: 3 }])
})

describe('a failure names its cause and inserts nothing', () => {
  const schema = `${SHOP};
    create table sealed (customer int not null references customer, code text not null constraint signed check (md5(code) = 'x'));
    create table letter (id serial primary key, n int not null constraint never check (n > 1 and n < 1));
    create table stamp (letter int not null references letter);
    create table flag (up boolean primary key);
    create table odd (snapshot txid_snapshot not null);
    create view names as select first_name from customer`
  const [FAILED, INVALID] = ['MAYFLY_GENERATE_FAILED', 'MAYFLY_INVALID_ARGUMENT']

  test.each([
    [['sealed', 2], FAILED, /CHECK constraint "signed".*override "code"/],
    [['stamp', 1], FAILED, /"never".*override "letter" of stamp/],
    [['flag', 3], FAILED, /unique key "flag_pkey".*override "up"/],
    [['odd', 1], FAILED, /txid_snapshot. Override "snapshot"/],
    [['customer', 2, { email: 'same' }], FAILED, /"customer_email_key".*change the override of "email"/],
    [['customer', 2, { email: (index) => 'x'.repeat(60 + index) }], INVALID, /"email" does not fit: value too long/],
    [['orders', 2, { price: 'cheap' }], INVALID, /"price" does not fit: invalid input/],
    [['orders', 1, { customer_id: 'one' }], INVALID, /"customer_id" does not fit/],
    [['custommer', 1], INVALID, /no table "custommer"/],
    [['names', 1], INVALID, /"names" is a view/],
    [[undefined, 1], INVALID, /"table"/],
    [['orders', 1.5], INVALID, /"count"/],
    [['orders', 100_001], INVALID, /"count".*100000/],
    [['orders', 1, []], INVALID, /"overrides"/],
    [['orders', 1, { cost: 1 }], INVALID, /no column "cost"/],
    [['orders', 1, { doubled: 1 }], INVALID, /"doubled" is a generated column/],
    [['orders', 1, { price: null }], INVALID, /"price" is null/],
    [['orders', 1, { price: async () => 1 }], INVALID, /"price" is a promise/],
  ])('%j', async (args, code, message) => {
    const db = await open({ schema })
    await expect(db.generate(...args)).rejects.toMatchObject({ code, message: expect.stringMatching(message) })
    expect(await count(db, 'customer')).toBe(0)
  })

  test('a lock that the test itself holds', async () => {
    const db = await open({ schema })
    await (await connect(db)).query('begin; lock customer')
    await expect(db.generate('orders', 1)).rejects.toThrow('End the open transaction')
  })
})
