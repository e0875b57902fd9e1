import { once } from 'node:events'
import pg from 'pg'
import { serialize } from 'pg-protocol'
import { Parser } from 'pg-protocol/dist/parser.js'

export const { query, flush, sync } = serialize
export const parse = (name, text, types = []) => serialize.parse({ name, text, types })
export const bind = (statement, values = [], portal = '') => serialize.bind({ statement, values, portal })
export const execute = (portal = '', rows = 0) => serialize.execute({ portal, rows })
export const describeStatement = (name) => serialize.describe({ type: 'S', name })
export const describePortal = (name = '') => serialize.describe({ type: 'P', name })
export const closeStatement = (name) => serialize.close({ type: 'S', name })

const FIRST_USER_OID = 16384
const typeOf = (oid) => (oid < FIRST_USER_OID ? oid : 'own')

/** What a driver could act on, without the numbers that differ between servers. */
function summary(message) {
  if (message.name === 'error') return `error ${message.code}${message.code === '0A000' ? ` ${message.routine}` : ''}`
  if (message.name === 'dataRow') return `row ${JSON.stringify(message.fields)}`
  if (message.name === 'commandComplete') return `done ${message.text}`
  if (message.name === 'readyForQuery') return `ready ${message.status}`
  if (message.name === 'parameterDescription') return `parameters ${message.dataTypeIDs.map(typeOf)}`
  if (message.name === 'notification') return `notification ${message.channel}`
  if (message.name !== 'rowDescription') return message.name
  return `columns ${message.fields.map((field) => `${field.name}:${typeOf(field.dataTypeID)}:${field.dataTypeModifier}`)}`
}

/** A connection that sends any messages at all. `pg` logs it in. */
export class RawClient {
  /** As ParameterStatus messages have changed them since the login. */
  parameters = {}
  #socket
  #answers = []
  #wake = () => {}

  static async connect(connectionString) {
    const client = new pg.Client({ connectionString })
    client.on('error', () => {})
    const raw = new RawClient()
    client.connection.on('parameterStatus', (message) => raw.#receive(message))
    await client.connect()
    const parser = new Parser()
    raw.#socket = client.connection.stream.removeAllListeners('data')
    raw.#socket.on('data', (bytes) => parser.parse(bytes, (message) => raw.#receive(message)))
    raw.#socket.on('close', () => raw.#receive({ name: 'closed' }))
    return raw
  }

  /** Resolves to the answers up to the `count`th that matches. */
  async send(messages, last = /^ready/, count = 1) {
    this.#socket.write(Buffer.concat(messages))
    const answers = []
    while (count > 0) {
      while (this.#answers.length === 0) await new Promise((resolve) => (this.#wake = resolve))
      answers.push(this.#answers.shift())
      if (answers.at(-1) === 'closed') break
      if (last.test(answers.at(-1))) count--
    }
    return answers
  }

  async end() {
    if (!this.#socket.destroyed) await once(this.#socket.end(serialize.end()), 'close')
  }

  #receive(message) {
    if (message.name === 'parameterStatus') this.parameters[message.parameterName] = message.parameterValue
    else if (message.name !== 'notice') this.#answers.push(summary(message))
    this.#wake()
  }
}
