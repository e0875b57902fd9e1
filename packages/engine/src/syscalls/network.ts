/** A backend's connection to its client, and waiting on it. No call here reaches a real network. */

import { now } from '@mayfly/base'
import { SystemError } from '../errno.ts'
import type { Machine } from '../machine.ts'
import type { Process } from '../process.ts'
import type { Socket } from '../socket.ts'
import type { Wait } from '../task.ts'
import { ignored, libcCalls, linuxCalls, type SystemCalls, setErrno } from './conventions.ts'

const NANOSECONDS_PER_MS = 1e6

export function networkCalls(machine: Machine<Process>): SystemCalls {
  const { PollFd, Poll, Network } = machine.manifest.abi
  const { memory } = machine
  const socket = (): Socket => machine.process.socket as Socket

  /** Returns the events that hold now, and notes in `wait` those to wake for. */
  function eventsOn(descriptor: number, wanted: number, wait: Wait): number {
    const { descriptors } = machine.process
    const description = descriptors.get(descriptor)
    if (description.kind === 'pipe') return descriptors.state.pipes[description.pipe] > 0 ? wanted & Poll.in : 0
    if (description.kind !== 'client') return 0
    wait.input = (wanted & Poll.in) !== 0
    wait.output = (wanted & Poll.out) !== 0
    wait.hangUp = (wanted & Poll.hangUp) !== 0
    const { readable, writable, inputEnded } = socket()
    return wanted & ((readable ? Poll.in : 0) | (writable ? Poll.out : 0) | (inputEnded ? Poll.hangUp : 0))
  }

  return {
    ...libcCalls(machine, {
      // Every query meets this EAGAIN, so it is saved the cost of a throw.
      recv: (_: number, address: number, length: number) =>
        socket().readable ? socket().read(memory.writable(address, length)) : setErrno(machine, 'EAGAIN'),
      send(_: number, address: number, length: number): number {
        if (!socket().writable) throw new SystemError('EAGAIN')
        socket().write(memory.copy(address, length))
        return length
      },
      /** The timeout counts from when the caller began to wait, which it passes negated, in nanoseconds. */
      poll(entries: number, count: number, timeout: number, negatedStart: bigint): number {
        const wait: Wait = { until: timeout < 0 ? Infinity : timeout - Number(negatedStart) / NANOSECONDS_PER_MS }
        let ready = 0
        for (let entry = entries; entry < entries + count * PollFd.size; entry += PollFd.size) {
          const events = eventsOn(
            memory.int(entry + PollFd.descriptor),
            memory.int(entry + PollFd.events) & Poll.all,
            wait,
          )
          memory.setShort(entry + PollFd.returnedEvents, events)
          if (events !== 0) ready++
        }
        if (ready > 0 || (timeout >= 0 && now() >= wait.until)) return ready
        // Whatever ends the wait, the caller takes it for a signal and polls again.
        return machine.process.block(setErrno(machine, 'EINTR'), wait)
      },
    }),
    // The postmaster will not start without a socket to listen on.
    ...linuxCalls(machine, {
      __syscall_socket: () => machine.process.descriptors.add({ kind: 'null' }),
      ...ignored('__syscall_bind', '__syscall_listen'),
    }),
    getaddrinfo: () => Network.lookUpFailed,
    getnameinfo: () => Network.lookUpFailed,
  }
}
