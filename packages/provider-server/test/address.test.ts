import { expect, test } from 'vitest'
import { parseAddress } from '../src/address.ts'

test.each([
  ['u@h?sslmode=disable&sslmode=require', { encryptions: ['require'] }],
  ['u@h?sslmode=nonsense&sslmode=disable', { encryptions: ['none'] }],
  ['u@h?sslmode=disable&ssl=true', { encryptions: ['require'] }],
  ['u@h?sslmode=disable&requiressl=1', { encryptions: ['require'] }],
  ['u@h?channel_binding=disable&channel_binding=require', { channelBinding: 'require' }],
  ['u@h?connect_timeout=1&connect_timeout=+2&', { connectTimeoutMs: 2000 }],
  ['u@h?user=a+b&password=c+d&options=-c%20x%3D1+2', { user: 'a+b', password: 'c+d', options: '-c x=1+2' }],
  ['u:old@h:1/one?password=&port=&dbname=two', { password: '', port: 5432, database: 'two' }],
  ['u:a?b#c:d@h/e#f', { password: 'a?b#c:d', host: 'h', database: 'e#f' }],
  ['u@h/a%2Fb%3F%25/../c@d', { host: 'h', database: 'a/b?%/../c@d' }],
  ['u:p@h/d?password=a@b', { password: 'a@b', host: 'h' }],
  ['u:p@h?password=a@b', { user: 'u', password: 'a@b', host: 'h' }],
  ['u:a b%2F@h', { password: 'a b/' }],
  ['%75@[::1]:%31', { user: 'u', host: '::1', port: 1 }],
  ['u@%2FRun%2Fpg', { host: '/Run/pg' }],
  ['u@:7/d?host=/run&%73slmode=allow', { host: '/run', port: 7 }],
  ['u@h?sslmode=disable&sslcert=missing.crt', { tls: {} }],
  // libpq can do nothing with these.
  ['me@corp:p@ss@h', { user: 'me@corp', password: 'p@ss', host: 'h' }],
  ['u@h?options=-cx=1', { options: '-cx=1' }],
])('postgres://%s', (rest, expected) => {
  expect(parseAddress(`postgres://${rest}`)).toMatchObject(expected)
})

test.each([
  'u@h?sslmode',
  'u@h?sslmode=',
  'u@h?sslmode=require&sslmode=nonsense',
  'u@h?ssl=false',
  'u@h?user=',
  'u@h?user=a%00options',
  'u:%zz@h',
  'u@h?port=0x10',
  'u@h:1e3',
  'u@h?connect_timeout=',
  'u@[::1',
  'u@[]',
  'u@[::1]x',
  'u@one,two',
])('postgres://%s is refused', (rest) => {
  expect(() => parseAddress(`postgres://${rest}`)).toThrow(expect.objectContaining({ code: 'MAYFLY_INVALID_OPTION' }))
})

test("a kept database's URL is read back as it was meant", () => {
  const url = parseAddress('postgres://a+b:secret@h?sslmode=disable&sslcert=my%20a+b.crt').urlOf('d')
  expect(url).toBe('postgres://a%2Bb@h:5432/d?sslmode=disable&sslcert=my%20a%2Bb.crt')
})
