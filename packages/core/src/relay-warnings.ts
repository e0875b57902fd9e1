import type pg from 'pg'

/** A preset's SQL gives one of Mayfly's codes as the detail of a warning that is meant for the user. */
const OWN_CODE = /^MAYFLY_[A-Z_]+$/

/** `pg` drops the notices that nobody listens for, so these become warnings of the process, once for each client. */
export function relayWarnings<Client extends pg.ClientBase>(client: Client): Client {
  const told = new Set<string>()
  return client.on('notice', ({ message = '', detail: code = '' }) => {
    if (!OWN_CODE.test(code) || told.has(code)) return
    told.add(code)
    process.emitWarning(message, { code })
  })
}
