/** What Mayfly says to a session's old backend before it ends, and to its new one before the client has it. */
import { type Channel, InternalClient } from '@mayfly/wire'
import { serialize } from 'pg-protocol'
import type { Conversation } from './conversation.ts'
import type { Loss } from './instruments/losses.ts'
import { type Run, UNNAMED } from './prepared-statements.ts'
import { FAILING_EXECUTE } from './sabotage.ts'

/** A transaction that a reset cut short stays open as a failed one, so that the rest of it cannot commit alone. */
const FAILED_TRANSACTION = 'begin; select 1 / 0'

/** Whether a session has nothing that a new backend would lack, beyond what is captured. */
const IS_REPLACEABLE = `
  select pg_catalog.pg_my_temp_schema() = 0
    and not exists (select from pg_catalog.pg_locks where pid = pg_catalog.pg_backend_pid() and locktype = 'advisory')
    and not exists (select from pg_catalog.pg_cursors)
    and not exists (select from pg_catalog.pg_listening_channels())`

/** From here on the backend answers Mayfly, until the channel is handed back. */
function takeOver(channel: Channel): Run {
  const client = new InternalClient()
  channel.setPeer(client)
  channel.resume()
  return (...statements) => client.run(channel, ...statements)
}

export async function isReplaceable(channel: Channel, conversation: Conversation): Promise<boolean> {
  // Any query drops it.
  conversation.prepared.markLost(UNNAMED)
  return (await takeOver(channel)(IS_REPLACEABLE)).rows[0]?.[0] === 't'
}

/** Notes what the next backend must be given, and returns what it cannot be. A plain idle session costs no question. */
export async function takeLeave(channel: Channel, conversation: Conversation): Promise<Loss[]> {
  const run = takeOver(channel)
  if (conversation.midBatch) {
    // Ends the batch without committing it. Only its ReadyForQuery tells whether it began or ended a transaction.
    const { bytes } = await run(Buffer.concat([FAILING_EXECUTE, serialize.sync()]))
    conversation.status = bytes[bytes.length - 1]
  }
  const losses: Loss[] = (await conversation.state.capture(run)).map((what) => ({ what }))
  const { inTransaction, transactionsEnded } = conversation
  if (!inTransaction) return losses
  return [
    ...losses,
    { what: 'the open transaction', settled: () => conversation.transactionsEnded > transactionsEnded },
  ]
}

/** Returns the settings that the new backend refused, and the messages that tell the client of those now in force. */
export async function settleIn(
  run: Run,
  greeting: Buffer,
  { state, inTransaction }: Conversation,
): Promise<{ losses: Loss[]; news: Buffer }> {
  const { refused, bytes } = await state.restore(run, ...(inTransaction ? [FAILED_TRANSACTION] : []))
  return { losses: refused.map((what) => ({ what })), news: state.news([greeting, ...bytes]) }
}
