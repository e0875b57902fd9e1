import type pg from 'pg'
import { from as copyFrom } from 'pg-copy-streams'

/**
 * Runs a `COPY … FROM stdin` with one block in flight. After a failure the connection is fit only to be ended.
 *
 * `pipeline` would not do: it goes on writing to a stream that the server has already refused, which then throws.
 */
export async function copyIn(
  client: pg.Client,
  sql: string,
  blocks: Iterable<string> | AsyncIterable<string>,
): Promise<void> {
  const stream = client.query(copyFrom(sql))
  let failure: Error | undefined
  let wake = (): void => {}
  stream.on('error', (error) => {
    failure ??= error
    wake()
  })
  const step = async (start: (done: () => void) => void): Promise<void> => {
    if (!failure) {
      await new Promise<void>((resolve) => {
        wake = resolve
        start(() => resolve())
      })
    }
    if (failure) throw failure
  }
  for await (const block of blocks) await step((done) => stream.write(block, done))
  await step((done) => stream.end(done))
}
