import { PassThrough, Writable } from 'node:stream'
import { type Connection, createConnection } from 'vscode-languageserver'
import { createProtocolConnection, StreamMessageReader, StreamMessageWriter } from 'vscode-languageserver/node'

export interface Streams {
  stdin: NodeJS.ReadableStream
  stdout: { write(bytes: Uint8Array): unknown }
}

/**
 * A connection on these streams, and the exit status that the protocol asks for once the editor leaves.
 * The library's own for Node would end the process on the spot.
 */
export function connect({ stdin, stdout }: Streams): { connection: Connection; ended: Promise<number> } {
  const input = stdin.pipe(new PassThrough())
  const output = new Writable({
    write(bytes, _encoding, done): void {
      stdout.write(bytes)
      done()
    },
  })
  let end: (status: number) => void
  const ended = new Promise<number>((resolve) => (end = resolve)).finally(() => {
    stdin.unpipe(input)
    stdin.pause()
  })
  const watchDog = { shutdownReceived: false, initialize(): void {}, exit: (status: number): void => end(status) }
  input.on('end', () => end(watchDog.shutdownReceived ? 0 : 1))
  const reader = new StreamMessageReader(input)
  // Its timer for half a message would keep the process alive after the editor has gone.
  reader.partialMessageTimeout = 0
  const connection = createConnection(
    (logger) => createProtocolConnection(reader, new StreamMessageWriter(output), logger),
    watchDog,
  )
  return { connection, ended }
}
