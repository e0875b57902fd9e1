import { createTestDb, type TestDb } from '@mayfly/core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'

const standIns = ['pg_cron', 'pg_net', 'http', 'some-thing', 'citext']
const schema = `create schema extensions; create extension pg_cron with schema pg_catalog;
  create extension pg_net with schema extensions; create extension http with schema extensions`

let db: TestDb
beforeAll(async () => {
  db = await createTestDb({ standIns, schema })
})
afterAll(() => db.close())

const rows = async (text, values?) => (await db.query({ text, values, rowMode: 'array' })).rows
const value = async (expression) => (await rows(`select ${expression}`))[0][0]

test('none exists unless it is asked for, and none is created by asking', async () => {
  await using plain = await createTestDb()
  await expect(plain.query('create extension pg_cron')).rejects.toMatchObject({ code: '0A000' })
  await expect(db.query('create extension pgjwt')).rejects.toMatchObject({ code: '0A000' })
  expect(await rows("select installed_version from pg_available_extensions where name = 'some-thing'")).toEqual([
    [null],
  ])
})

test('any other name is an empty extension', async () => {
  await db.query('create extension "some-thing"; alter extension "some-thing" set schema extensions')
  const members = "select from pg_depend join pg_extension e on e.oid = refobjid where extname = 'some-thing'"
  expect(await rows(members)).toEqual([])
  await db.query('drop extension "some-thing"')
})

test('a real extension is not hidden', async () => {
  await db.query('create extension citext')
  expect(await value("'A'::citext = 'a'")).toBe(true)
  expect(await rows("select from pg_available_extension_versions where name = 'citext' and version = '1.0'")).toEqual(
    [],
  )
})

describe('pg_cron', () => {
  test('records, replaces, alters and removes jobs', async () => {
    const id = await value("cron.schedule('sweep', '0 3 * * *', 'select 1')")
    expect(await value("cron.schedule('sweep', '0 4 * * *', 'select 2')")).toBe(id)
    const nameless = await value("cron.schedule('5 seconds', 'select 3')")
    await db.query('select cron.alter_job(job_id := $1, active := false)', [id])
    expect(await rows('select jobname, schedule, command, active, username from cron.job order by jobid')).toEqual([
      ['sweep', '0 4 * * *', 'select 2', false, 'postgres'],
      [null, '5 seconds', 'select 3', true, 'postgres'],
    ])
    expect(await rows(`select cron.unschedule('sweep'), cron.unschedule(${nameless})`)).toEqual([[true, true]])
    await expect(value("cron.unschedule('sweep')")).rejects.toThrow("could not find valid entry for job 'sweep'")
    expect(await rows('select from cron.job union all select from cron.job_run_details')).toEqual([])
  })

  test.each([
    ...['*/5 1-3,7 $ JAN-mar/2 sun', '@daily', '1 second', '59 23 31 12 7', '* * * * * *'],
    ...['*/59 */23 */31 */12 */7', '0 0 * * 1#2', '# nightly\n0 0 * * *', '+5seconds '],
  ])('takes %s', (text) =>
    expect(rows('select cron.unschedule(cron.schedule($1, $2))', [text, ''])).resolves.toEqual([[true]]),
  )

  test.each([
    ...['', '* * * *', '60 * * * *', '* * 0 * *', '*/0 * * * *', '5/2 * * * *', '60 seconds', '@often'],
    ...['*/60 * * * *', '0 */24 * * *', '0 0 1-31/32 * *', '0 0 * */13 *', '0 0 * * 1,*/8', '0 0 ? * *', '0 0 L * *'],
    ...['0 0\n* * *', '1, * * * *', '1 second ', '5 minutes'],
  ])('refuses "%s"', (text) =>
    expect(rows('select cron.schedule($1, $2)', [text, ''])).rejects.toMatchObject({ code: '22023' }),
  )

  test.each([
    ["schedule(null, '@daily', '')", 'job_name can not be NULL'],
    ["schedule('j', '@daily', null)", 'command can not be NULL'],
    ["schedule_in_database('j', '@daily', '', 'postgres', 'nobody')", 'role "nobody" does not exist'],
    ["schedule_in_database('j', '@daily', '', 'postgres', 'pg_monitor')", 'role "pg_monitor" can not log in'],
  ])('refuses %s', (call, message) => expect(value(`cron.${call}`)).rejects.toMatchObject({ code: 'XX000', message }))
})

describe('pg_net', () => {
  test('queues requests with their transaction', async () => {
    await db.query("begin; select net.http_get('https://example.test/lost'); rollback")
    await db.query(`select net.http_get('https://example.test/a?x=1#top', '{"q": "é &"}'),
      net.http_post(url := 'https://example.test/b', body := '{"n": 1}', headers := '{"Key": "k"}'),
      net.http_delete('https://example.test/c', '{"id": 7}')`)
    const queue = "select method, url, headers, convert_from(body, 'UTF8') from net.http_request_queue order by id"
    expect(await rows(queue)).toEqual([
      ['GET', 'https://example.test/a?x=1&q=%C3%A9%20%26#top', {}, null],
      ['POST', 'https://example.test/b', { Key: 'k', 'Content-Type': 'application/json' }, '{"n": 1}'],
      ['DELETE', 'https://example.test/c?id=7', {}, null],
    ])
    await expect(value(`net.http_post('x', headers := '{"content-type": "text/plain"}')`)).rejects.toThrow(/must be/)
  })

  test.each([
    ['/functions/v1/x', 'Bad scheme'],
    ['', 'Bad scheme'],
    ['example.test/a', 'Bad scheme'],
    ['kong:8000/a', 'Unsupported URL scheme'],
    ['https:example.test', 'Unsupported number of slashes'],
    ['https://', 'No host part'],
    ['https://example.test/a b', 'Malformed input'],
    ['https://example.test\n', 'Malformed input'],
    ['https://<project>.example.test', 'Bad hostname'],
    ['https://[project]/a', 'Bad IPv6 address'],
    ['https://example.test:65536', 'Port number'],
    ['https://example.test:port', 'Port number'],
  ])('refuses the URL %j', async (url, reason) => {
    for (const method of ['get', 'post', 'delete'])
      await expect(rows(`select net.http_${method}($1)`, [url])).rejects.toMatchObject({
        code: 'XX000',
        message: expect.stringContaining(`invalid URL "${url}": ${reason}`),
      })
  })

  test.each([
    ['HTTPS://Example.test', 'https://Example.test/?k=v'],
    ['http://u:p@[::1]:080/a/../b/./{c}//d?', 'http://u:p@[::1]:80/b/{c}//d?k=v'],
    ['http://my_host:/a/..?x&#', 'http://my_host/?x&k=v'],
  ])('records %s as libcurl would write it', async (url, recorded) => {
    const [[id]] = await rows(`select net.http_get($1, '{"k": "v", "none": null}')`, [url])
    expect(await rows('delete from net.http_request_queue where id = $1 returning url', [id])).toEqual([[recorded]])
  })

  test('gives the response that a test supplies, and never waits for another', async () => {
    await db.query("insert into net._http_response (id, status_code, content) values (70, 201, 'made')")
    expect(await value('((net._http_collect_response(70, false)).response).status_code')).toBe(201)
    expect(await value('(net._http_collect_response(71)).status')).toBe('ERROR')
    await expect(value('net._http_collect_response(71, false)')).rejects.toThrow(/never be answered/)
  })
})

describe('http', () => {
  test.each([
    "http_get('https://example.test')",
    "http_post('https://example.test', '{}', 'application/json')",
    "http(('GET', 'https://example.test', extensions.http_headers('a', 'b'), null, null)::extensions.http_request)",
  ])('%s fails', (call) =>
    expect(value(`extensions.${call}`)).rejects.toMatchObject({
      code: '0A000',
      message: expect.stringContaining('"http" is only a stand-in'),
    }),
  )

  test('encodes', async () => {
    expect(await value(`extensions.urlencode('{"a b": "é+", "c": 1}'::jsonb)`)).toBe('c=1&a+b=%C3%A9%2B')
  })
})
