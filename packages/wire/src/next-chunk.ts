import type { Socket } from 'node:net'

/** Leaves the socket paused, so that nothing is lost before the next reader comes. */
export function nextChunk(socket: Socket): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const onClose = (): void => reject(socket.errored ?? new Error('the connection was closed'))
    if (socket.destroyed) return onClose()
    socket.once('close', onClose).once('data', (chunk: Buffer) => {
      socket.off('close', onClose).pause()
      resolve(chunk)
    })
    socket.resume()
  })
}
