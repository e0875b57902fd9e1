import { expect, test, vi } from 'vitest'
import { serve, TEMPLATE } from './support/serve.ts'
import { mayfly, wrongCall } from './support/terminal.ts'

test('names are real databases of one server, until it is reset', async () => {
  const { url, connect, query, rivers } = await serve('--single', '--name', 'app', ...TEMPLATE)
  expect(url.pathname).toBe('/app')
  await expect(connect('copy')).rejects.toMatchObject({ code: '3D000', message: 'database "copy" does not exist' })
  await query('postgres', 'create database copy template app')
  await query('copy', 'delete from river where id = 1')
  await query('copy', 'create database empty')
  expect([await rivers('app'), await rivers('copy')]).toEqual([2, 1])
  await expect(rivers('empty')).rejects.toMatchObject({ code: '42P01' })

  await query('copy', "create role ann login password 'hers'")
  for (const name of ['app', 'postgres']) await query('copy', `drop database ${name}`)
  await (await connect('empty', { user: 'ann', password: 'hers' })).end()
  await expect(connect('app', { user: 'ann', password: 'hers' })).rejects.toMatchObject({ code: '3D000' })
  await expect(connect('app', { user: 'ann', password: 'his' })).rejects.toMatchObject({ code: '28P01' })

  expect(await mayfly(['reset', url.href])).toMatchObject({ status: 0 })
  expect(await rivers('app')).toBe(2)
  await expect(connect('copy')).rejects.toMatchObject({ code: '3D000' })
})

/** Hands a number to a function that takes it for a pointer. */
const CRASH = "create function trap(oid) returns int language internal as 'textlen'; select trap(4000000000)"

test('a crash ends the server with its reason, after a reset too', async () => {
  const { url, query, ended } = await serve('--single')
  await mayfly(['reset', url.href])
  await expect(query('mayfly', CRASH)).rejects.toMatchObject({ code: '57P02' })
  expect(await ended).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^mayfly: PostgreSQL crashed \(memory access out of bounds\).*--data/),
  })
})

test('without --single, a crash is logged, and the other databases go on', async () => {
  const { query, stop } = await serve()
  await query('sound', 'create table t as select 1 as n')
  await expect(query('broken', CRASH)).rejects.toMatchObject({ code: '57P02' })
  expect(await query('sound', 'table t')).toEqual([{ n: 1 }])
  expect(await stop()).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^mayfly: "broken" crashed \(memory access out of bounds\).*mayfly reset.*\n$/),
  })
})

test.each([
  ['--ttl=5', /'--single' cannot be used with option '--ttl/],
  ['--max-databases=5', /'--single' cannot be used with option '--max-databases/],
  ['--postgres=16', /needs the embedded engine, which has PostgreSQL 17 and later, not 16/],
  ['--binaries=bin', /cannot use an installed PostgreSQL. Leave out --binaries/],
  ['--server=postgres://nowhere.invalid', /cannot use an existing one. Leave out --server/],
])('"mayfly serve --single %s" is a wrong call', async (flag, message) => {
  expect(await mayfly(['serve', '--single', flag])).toEqual(wrongCall(message))
})

test('names the variable that asks for an existing server', async () => {
  vi.stubEnv('MAYFLY_SERVER_URL', 'postgres://nowhere.invalid')
  const outcome = await mayfly(['serve', '--single']).finally(() => vi.unstubAllEnvs())
  expect(outcome).toEqual(wrongCall(/Unset MAYFLY_SERVER_URL/))
})
