import { Libc } from '@mayfly/postgres-image'
import { SystemError } from '../errno.ts'
import type { LinearMemory } from './linear-memory.ts'
import type { Region } from './region.ts'

const MIB = 1024 * 1024
/** Most backends stay within this, and never need a block. */
const HEAP_BUDGET = 8 * MIB
/** From here on, a block is a region of its own. Smaller ones share a pool. */
const MIN_REGION_SIZE = MIB
const POOL_SIZE = 4 * MIB
const UNIT = 512
const POOL_UNITS = POOL_SIZE / UNIT
/** The start of a pool, counted in units: how many are in use, the first free one, and a run that it is known to lack. */
const Pool = { used: 0, firstFree: 4, lacks: 8, map: 12 } as const
const HEADER_UNITS = Math.ceil((Pool.map + POOL_UNITS) / UNIT)
const [FREE, TAKEN] = [0, 1]
const { Chunk } = Libc

/** What blocks need of their process. */
export interface BlockOwner {
  readonly heap: { size?: number; pools?: readonly number[] }
  mapZeros(size: number): Region
  unmap(address: number): void
}

/**
 * The heap only grows, and all the processes of a cluster share 2 GiB of addresses. So once a heap has reached its
 * budget, `malloc` gets its larger blocks here, from regions that go back to the cluster when they are empty.
 *
 * The books are kept in the regions themselves, so a fork needs nothing more. The words before a block hold its size,
 * marked for `free` to know it by, and the address of its pool.
 */
export class Blocks {
  readonly #memory: LinearMemory

  constructor(memory: LinearMemory) {
    this.#memory = memory
  }

  /** Zero leaves it to the heap. */
  allocate(owner: BlockOwner, size: number): number {
    if ((owner.heap.size ?? 0) + size <= HEAP_BUDGET) return 0
    const length = size + Chunk.overhead
    try {
      if (length < MIN_REGION_SIZE) return this.#fromPools(owner, Math.ceil(length / UNIT))
      const { address, end } = owner.mapZeros(length)
      return this.#label(address, end - address, 0)
    } catch (error) {
      if (error instanceof SystemError) return 0
      throw error
    }
  }

  free(owner: BlockOwner, block: number): void {
    const pool = this.#memory.int(block + Chunk.previous)
    if (pool) this.#toPool(owner, pool, block)
    else owner.unmap(block - Chunk.overhead)
  }

  /** Whether `realloc` may leave the block as it is. */
  suits(block: number, size: number): boolean {
    const capacity = this.#capacityOf(block)
    return size <= capacity && size > capacity / 2
  }

  copy(to: number, block: number, size: number): void {
    const length = Math.min(size, this.#capacityOf(block))
    this.#memory.writable(to, length).set(this.#memory.view(block, length))
  }

  #capacityOf(block: number): number {
    return (this.#memory.int(block + Chunk.head) & ~Chunk.flags) - Chunk.overhead
  }

  #label(address: number, length: number, pool: number): number {
    const block = address + Chunk.overhead
    this.#memory.setInt(block + Chunk.previous, pool)
    this.#memory.setInt(block + Chunk.head, length | Chunk.inUse | Chunk.extraFlag)
    return block
  }

  #fromPools(owner: BlockOwner, units: number): number {
    const { pools = [] } = owner.heap
    for (const pool of pools) {
      const block = this.#fromPool(pool, units)
      if (block) return block
    }
    const { address } = owner.mapZeros(POOL_SIZE)
    this.#memory.setInt(address + Pool.firstFree, HEADER_UNITS)
    this.#memory.setInt(address + Pool.lacks, POOL_UNITS)
    owner.heap.pools = [...pools, address]
    return this.#fromPool(address, units)
  }

  /** The first run that fits. */
  #fromPool(pool: number, units: number): number {
    const memory = this.#memory
    if (units >= memory.int(pool + Pool.lacks)) return 0
    const map = memory.view(pool + Pool.map, POOL_UNITS)
    const firstFree = map.indexOf(FREE, memory.int(pool + Pool.firstFree))
    for (let start = firstFree; start >= 0 && start + units <= POOL_UNITS; ) {
      let end = start
      while (end < start + units && map[end] === FREE) end++
      if (end === start + units) {
        memory.writable(pool + Pool.map + start, units).fill(TAKEN)
        memory.setInt(pool + Pool.used, memory.int(pool + Pool.used) + units)
        memory.setInt(pool + Pool.firstFree, start === firstFree ? end : firstFree)
        return this.#label(pool + start * UNIT, units * UNIT, pool)
      }
      start = map.indexOf(FREE, end)
    }
    memory.setInt(pool + Pool.lacks, units)
    return 0
  }

  #toPool(owner: BlockOwner, pool: number, block: number): void {
    const memory = this.#memory
    const start = (block - Chunk.overhead - pool) / UNIT
    const units = (this.#capacityOf(block) + Chunk.overhead) / UNIT
    memory.writable(pool + Pool.map + start, units).fill(FREE)
    memory.setInt(pool + Pool.used, memory.int(pool + Pool.used) - units)
    memory.setInt(pool + Pool.firstFree, Math.min(start, memory.int(pool + Pool.firstFree)))
    memory.setInt(pool + Pool.lacks, POOL_UNITS)

    // One empty pool stays, or a block that is taken and freed for each row would cost a region each time.
    const isEmpty = (address: number): boolean => memory.int(address + Pool.used) === 0
    const { pools = [] } = owner.heap
    if (!isEmpty(pool) || !pools.some((other) => other !== pool && isEmpty(other))) return
    owner.heap.pools = pools.filter((other) => other !== pool)
    owner.unmap(pool)
  }
}
