/** Calls that read and write through a descriptor. */

import type { Description } from '../descriptors.ts'
import { fillRandomly } from '../entropy.ts'
import { SystemError } from '../errno.ts'
import type { Machine } from '../machine.ts'
import type { Process } from '../process.ts'
import { ignored, linuxCalls, type SystemCalls, wasiCalls } from './conventions.ts'

const WORD = 4

export function ioCalls(machine: Machine<Process>): SystemCalls {
  const { Iovec, Whence } = machine.manifest.abi
  const { memory } = machine

  function read(source: Description, address: number, length: number, position: number): number {
    const { cluster, descriptors } = machine.process
    if (source.kind === 'file') return cluster.disk.file(source.inode).read(memory.writable(address, length), position)
    if (source.kind === 'random') return fillRandomly(memory.writable(address, length))
    if (source.kind !== 'pipe') return 0
    const { pipes } = descriptors.state
    const count = Math.min(length, pipes[source.pipe])
    if (count === 0) throw new SystemError('EAGAIN')
    pipes[source.pipe] -= count
    return count
  }

  function write(target: Description, address: number, length: number, position: number): number {
    const { cluster, descriptors } = machine.process
    if (target.kind === 'file') {
      cluster.quota.reserve(target.inode, target.usage, position + length)
      cluster.disk.write(target.inode, memory.view(address, length), position)
    } else if (target.kind === 'pipe') descriptors.state.pipes[target.pipe] += length
    else if (target.kind === 'log') cluster.log.append(memory.view(address, length))
    return length
  }

  /** Moves the buffers of an iovec array, from `offset` or else from the descriptor's own position. */
  function transfer(
    move: typeof read,
    descriptor: number,
    vectors: number,
    count: number,
    result: number,
    offset?: bigint,
  ): void {
    const { cluster, descriptors } = machine.process
    const description = descriptors.get(descriptor)
    const file = offset === undefined && description.kind === 'file' ? description : undefined
    if (file?.append && move === write) file.position = cluster.disk.file(file.inode).size
    const start = file ? file.position : Number(offset ?? 0)
    let total = 0
    for (let vector = vectors; vector < vectors + count * Iovec.size; vector += Iovec.size) {
      const length = memory.int(vector + Iovec.length)
      const moved = length && move(description, memory.int(vector + Iovec.base), length, start + total)
      total += moved
      if (moved < length) break
    }
    if (file) file.position += total
    memory.setInt(result, total)
  }

  function resize(descriptor: number, size: (current: number) => number): void {
    const { cluster, descriptors } = machine.process
    const file = descriptors.file(descriptor)
    const wanted = size(cluster.disk.file(file.inode).size)
    cluster.quota.reserve(file.inode, file.usage, wanted)
    cluster.disk.resize(file.inode, wanted)
  }

  function pipe(result: number): void {
    const [reading, writing] = machine.process.descriptors.addPipe()
    memory.setInt(result, reading)
    memory.setInt(result + WORD, writing)
  }

  return {
    ...wasiCalls(machine, {
      fd_read: (descriptor: number, vectors: number, count: number, result: number) =>
        transfer(read, descriptor, vectors, count, result),
      fd_write: (descriptor: number, vectors: number, count: number, result: number) =>
        transfer(write, descriptor, vectors, count, result),
      fd_pread: (descriptor: number, vectors: number, count: number, offset: bigint, result: number) =>
        transfer(read, descriptor, vectors, count, result, offset),
      fd_pwrite: (descriptor: number, vectors: number, count: number, offset: bigint, result: number) =>
        transfer(write, descriptor, vectors, count, result, offset),
      fd_seek(descriptor: number, offset: bigint, whence: number, result: number): void {
        const { cluster, descriptors } = machine.process
        const file = descriptors.file(descriptor)
        const base =
          whence === Whence.end ? cluster.disk.file(file.inode).size : whence === Whence.current ? file.position : 0
        if (base + Number(offset) < 0) throw new SystemError('EINVAL')
        file.position = base + Number(offset)
        memory.setLong(result, file.position)
      },
      fd_close(descriptor: number): void {
        machine.process.descriptors.close(descriptor)
        machine.process.cluster.reapFiles()
      },
      fd_fdstat_get(): void {
        throw new SystemError('ENOTTY')
      },
      random_get(address: number, length: number): void {
        fillRandomly(memory.writable(address, length))
      },
      ...ignored('fd_sync'),
    }),
    ...linuxCalls(machine, {
      __syscall_ftruncate64: (descriptor: number, size: bigint) => resize(descriptor, () => Number(size)),
      __syscall_fallocate: (descriptor: number, _: number, offset: bigint, length: bigint) =>
        resize(descriptor, (size) => Math.max(size, Number(offset + length))),
      __syscall_dup: (descriptor: number) =>
        machine.process.descriptors.add({ ...machine.process.descriptors.get(descriptor) }),
      __syscall_pipe: pipe,
      __syscall_pipe2: pipe,
      __syscall_ioctl(): void {
        throw new SystemError('ENOTTY')
      },
      ...ignored('__syscall_fcntl64', '__syscall_fadvise64', '__syscall_fdatasync'),
    }),
  }
}
