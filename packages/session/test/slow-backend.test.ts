/** A real backend cannot be made slow at just these moments, so the test plays its part. */
import { setImmediate, setTimeout } from 'node:timers/promises'
import { backendKeyData, errorResponse, IDLE, message, PROTOCOL_3_0, Response } from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import { test, vi } from 'vitest'
import { Session } from '../src/session.ts'

const READY = message(Response.readyForQuery, Buffer.of(IDLE))
const GREETING = Buffer.concat([backendKeyData(1, 1), READY])
/** Several times what a reset allows a statement. */
const PAST_GRACE_MS = 400

function startSession() {
  const backend = { peer: undefined, letGo: undefined }
  const channel = {
    setPeer: (peer) => (backend.peer = peer),
    write: vi.fn(() => true),
    ...Object.fromEntries(['cancel', 'destroy', 'end', 'pause', 'resume'].map((name) => [name, vi.fn()])),
  }
  const transport = { send: vi.fn(() => true), drain() {}, end: vi.fn() }
  async function connect({ letGo }, peer, connected) {
    Object.assign(backend, { peer, letGo })
    connected(channel)
  }
  const owner = { connect, createdDatabase() {}, sessionEnded() {} }
  const session = new Session(owner, { version: PROTOCOL_3_0, parameters: new Map() }, transport)
  return { session, backend, channel, transport }
}

/** One whose state has to be asked for. */
function sessionWithSetting() {
  const started = startSession()
  started.backend.peer.receive(GREETING)
  started.session.write(serialize.query("set work_mem = '5MB'"))
  started.backend.peer.receive(Buffer.concat([message(Response.commandComplete, Buffer.from('SET\0')), READY]))
  return started
}

test.concurrent('a reset waits for a backend that is starting, and does not cancel it', async ({ expect }) => {
  const { session, backend, channel } = startSession()
  const detaching = session.detach('reset')
  await setTimeout(PAST_GRACE_MS)
  backend.peer.receive(GREETING)
  await detaching
  expect(channel.cancel).not.toHaveBeenCalled()
  expect(channel.destroy).toHaveBeenCalled()
  expect(session.ended).toBe(false)
})

test.concurrent.for([
  ['never starts', startSession, ({ session }) => session.detach('reset')],
  ['does not answer at a reset', sessionWithSetting, ({ session }) => session.detach('reset')],
  ['does not say whether it can be replaced', sessionWithSetting, ({ backend }) => backend.letGo()],
])('a backend that %s is given up', async ([, start, letGo], { expect }) => {
  const started = start()
  await letGo(started)
  expect(started.channel.destroy).toHaveBeenCalled()
  expect(started.transport.end.mock.calls).toMatchObject([[{ sqlState: '57P01' }]])
})

test.concurrent('a cancel request that is on its way cannot strike the questions of a reset', async ({ expect }) => {
  const { session, backend, channel } = sessionWithSetting()
  let arrive: (() => void) | undefined
  channel.cancel.mockImplementation(() => {
    backend.peer.receive(READY)
    return new Promise((resolve) => (arrive = resolve))
  })
  session.write(serialize.query('select'))
  channel.write.mockClear()
  const detaching = session.detach('reset')
  while (!arrive) await setTimeout()
  await setImmediate()
  expect(channel.write).not.toHaveBeenCalled()
  arrive()
  await setImmediate()
  expect(channel.write).toHaveBeenCalled()
  session.destroy()
  await detaching
})

test.concurrent.for([
  ['without a word', []],
  ['and has said why', [errorResponse('FATAL', { code: '57P05', message: 'idle for too long' })]],
])('nothing is added when a backend exits at a reset %s', async ([, lastWords], { expect }) => {
  const { session, backend, transport } = sessionWithSetting()
  for (const bytes of lastWords) backend.peer.receive(bytes)
  const detaching = session.detach('reset')
  await setImmediate()
  backend.peer.close()
  await detaching
  expect(transport.end.mock.calls).toEqual([[undefined]])
})

test.concurrent('a client that has gone is not greeted', ({ expect }) => {
  const { session, backend, transport } = startSession()
  const { peer } = backend
  session.destroy()
  peer.receive(GREETING)
  expect(transport.send).not.toHaveBeenCalled()
  expect(session.pid).toBeUndefined()
})
