/** Heaps, large blocks, mapped files and System V shared memory. */

import { Address } from '@mayfly/postgres-image'
import { SystemError } from '../errno.ts'
import type { Machine } from '../machine.ts'
import { Blocks } from '../memory/blocks.ts'
import { Region } from '../memory/region.ts'
import type { Process } from '../process.ts'
import { ignored, libcCalls, linuxCalls, type SystemCalls } from './conventions.ts'

export function memoryCalls(machine: Machine<Process>): SystemCalls {
  const { Ipc, ShmidDs, heapAlignment } = machine.manifest.abi
  const { memory, pager } = machine
  const blocks = new Blocks(memory)
  return {
    allocateBlock: (size: number) => blocks.allocate(machine.process, size >>> 0),
    freeBlock: (block: number) => blocks.free(machine.process, block),
    blockSuits: (block: number, size: number) => blocks.suits(block, size >>> 0),
    copyBlock: (to: number, block: number, size: number) => blocks.copy(to, block, size >>> 0),
    ...libcCalls(machine, {
      sbrk: (increment: number) =>
        machine.process.growHeap(Math.ceil((increment >>> 0) / heapAlignment) * heapAlignment),
      shmget(key: number, size: number, flags: number): number {
        const { cluster } = machine.process
        const existing = cluster.sharedMemory.withKey(key)
        if (existing && flags & Ipc.exclusive) throw new SystemError('EEXIST')
        if (existing) return existing.region.address
        if (!(flags & Ipc.create)) throw new SystemError('ENOENT')
        const region = Region.allocate(size >>> 0, cluster.regions())
        pager.load(region)
        cluster.sharedMemory.segments.push({ key, size, region })
        return region.address
      },
      shmat: (id: number) => machine.process.cluster.sharedMemory.withId(id).region.address,
      shmctl(id: number, command: number, status: number): void {
        const { sharedMemory } = machine.process.cluster
        const segment = sharedMemory.withId(id)
        if (command === Ipc.remove) {
          // PostgreSQL removes a segment only once every process has detached.
          sharedMemory.remove(segment)
          pager.release(segment.region)
        } else {
          memory.writable(status, ShmidDs.length).fill(0)
          memory.setInt(status + ShmidDs.segmentSize, segment.size)
        }
      },
      ...ignored('shmdt'),
    }),
    ...linuxCalls(machine, {
      /** Only ICU maps files, to read them, and it keeps them mapped. */
      _mmap_js(
        length: number,
        _protection: number,
        _flags: number,
        descriptor: number,
        offset: bigint,
        allocated: number,
        result: number,
      ): void {
        const { process } = machine
        const file = process.cluster.disk.file(process.descriptors.file(descriptor).inode)
        const { address } = process.mapZeros(length)
        file.read(memory.writable(address, length), Number(offset))
        memory.setInt(allocated, 0)
        memory.setInt(result, address)
      },
      ...ignored('_munmap_js'),
    }),
    emscripten_get_heap_max: () => Address.end,
  }
}
