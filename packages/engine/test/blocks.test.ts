import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Blocks } from '../src/memory/blocks.ts'
import { LinearMemory } from '../src/memory/linear-memory.ts'
import { Pager } from '../src/memory/pager.ts'
import { Region } from '../src/memory/region.ts'

const MIB = 1024 * 1024
const memory = new LinearMemory()
const pager = new Pager(memory)
const blocks = new Blocks(memory)

function createOwner(size) {
  const regions = []
  return {
    regions,
    heap: { size },
    mapZeros(length) {
      const region = Region.allocate(length, regions)
      pager.load(region)
      regions.push(region)
      return region
    },
    unmap(address) {
      const index = regions.findIndex((region) => region.address === address)
      pager.release(regions.splice(index, 1)[0])
    },
  }
}

test('a small heap serves itself, and so does one for which no addresses are left', () => {
  expect(blocks.allocate(createOwner(MIB), MIB)).toBe(0)
  expect(blocks.allocate(createOwner(MIB), 3000 * MIB)).toBe(0)
})

test('blocks never overlap, and freeing them all leaves one pool at most', () => {
  const size = fc.oneof(fc.integer({ min: 8192, max: 70_000 }), fc.integer({ min: MIB / 2, max: 1.25 * MIB }))
  const steps = fc.array(fc.record({ size, free: fc.option(fc.nat(), { freq: 2 }) }), {
    minLength: 100,
    maxLength: 200,
  })
  const property = fc.property(steps, (all) => {
    const owner = createOwner(100 * MIB)
    const live = []
    for (const { size, free } of all) {
      const start = blocks.allocate(owner, size)
      const end = start + size
      expect(start % 8 === 0 && blocks.suits(start, size)).toBe(true)
      expect(owner.regions.some((region) => region.address < start && end <= region.end)).toBe(true)
      expect(live.filter((other) => other.start - 8 < end && start - 8 < other.end)).toEqual([])
      live.push({ start, end })
      if (free !== null) blocks.free(owner, live.splice(free % live.length, 1)[0].start)
    }
    for (const { start } of live) blocks.free(owner, start)
    expect(owner.regions.length).toBeLessThanOrEqual(1)
    for (const region of owner.regions) pager.release(region)
  })
  fc.assert(property, { seed: 1, numRuns: 20 })
})
