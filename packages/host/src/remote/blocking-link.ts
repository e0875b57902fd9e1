import { deserialize, serialize } from 'node:v8'
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads'
import { startThread } from '@mayfly/base'
import { type HostAddress, hostLost, openLink, outcomeOf, SILENCE_LIMIT_MS, unwrap } from './link.ts'

interface Relay {
  address: HostAddress
  port: MessagePort
  answered: Int32Array
}

/** Calls a host synchronously. A thread, started on first use, makes the call while this one waits. */
export class BlockingLink {
  readonly #address: HostAddress
  readonly #answered = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT))
  #port: MessagePort | undefined
  #lost = false

  constructor(address: HostAddress) {
    this.#address = address
  }

  call<T>(method: string, args: unknown[]): T {
    this.#port ??= this.#start()
    Atomics.store(this.#answered, 0, 0)
    this.#port.postMessage([method, args])
    // After a timeout, a late answer would be taken for the next call's.
    this.#lost ||= Atomics.wait(this.#answered, 0, 0, SILENCE_LIMIT_MS) === 'timed-out'
    if (this.#lost) throw hostLost()
    return unwrap(deserialize(receiveMessageOnPort(this.#port)?.message))
  }

  #start(): MessagePort {
    const { port1, port2 } = new MessageChannel()
    const relay: Relay = { address: this.#address, port: port2, answered: this.#answered }
    startThread('runRelay', relay, [port2])
      .on('error', () => {})
      .unref()
    return port1
  }
}

export function runRelay({ address, port, answered }: Relay): void {
  const link = openLink(address)
  port.on('message', async ([method, args]) => {
    // A port's own cloning would turn each Buffer into a plain array of bytes.
    port.postMessage(serialize(await outcomeOf(async () => (await link).call(method, args))))
    Atomics.store(answered, 0, 1)
    Atomics.notify(answered, 0)
  })
}
