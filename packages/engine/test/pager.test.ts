import { Address, BARRIER_REACH, PAGE_SIZE } from '@mayfly/postgres-image'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { LinearMemory } from '../src/memory/linear-memory.ts'
import { PageTable } from '../src/memory/page-table.ts'
import { Pager } from '../src/memory/pager.ts'
import { Region } from '../src/memory/region.ts'

const operation = fc.record({
  kind: fc.constantFrom('create', 'store', 'store', 'store', 'fork', 'release', 'check'),
  region: fc.nat(),
  page: fc.nat(6),
  base: fc.oneof(
    fc.nat(6 * PAGE_SIZE),
    fc.nat(6).map((page) => page * PAGE_SIZE - 1),
  ),
  reach: fc.nat(BARRIER_REACH - 1),
})

test('overlapping regions each keep their own content, through stores, forks and releases', () => {
  const memory = new LinearMemory()
  const pager = new Pager(memory)
  const check = ([region, expected]) => {
    pager.load(region)
    expect(expected.equals(memory.view(region.address, expected.length))).toBe(true)
  }

  const property = fc.property(fc.array(operation, { minLength: 50, maxLength: 150 }), (operations) => {
    const pairs = []
    for (const [step, { kind, region: pick, page, base, reach }] of operations.entries()) {
      if (kind === 'create' || pairs.length === 0) {
        const count = 1 + (pick % 6)
        pairs.push([
          new Region(Address.arena + page * PAGE_SIZE, PageTable.ofZeros(count)),
          Buffer.alloc(count * PAGE_SIZE),
        ])
        continue
      }
      const [region, expected] = pairs[pick % pairs.length]
      if (kind === 'fork') pairs.push([pager.fork(region), Buffer.from(expected)])
      else if (kind === 'release') pager.release(pairs.splice(pick % pairs.length, 1)[0][0])
      else if (kind === 'check') check([region, expected])
      else if (base + reach >= 0 && base + reach < expected.length) {
        // As guest code does: the mark goes on the base pointer's page, which may lie before the region.
        pager.load(region)
        memory.bytes[region.address + base + reach] = expected[base + reach] = step + 1
        memory.bytes[Address.dirtyMap + Math.floor((region.address + base) / PAGE_SIZE)] = 1
      }
    }
    pairs.forEach(check)
    for (const [region] of pairs) pager.release(region)
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})

test('a new region takes the lowest gap that fits, and fails past the end of memory', () => {
  const at = (page, count) => new Region(Address.arena + page * PAGE_SIZE, PageTable.ofZeros(count))
  const taken = [at(5, 1), at(0, 2), at(0, 1), at(3, 1)]
  expect(Region.allocate(PAGE_SIZE, taken).address).toBe(at(2, 1).address)
  expect(Region.allocate(PAGE_SIZE + 1, taken).address).toBe(at(6, 1).address)
  expect(() => Region.allocate(Address.end, taken)).toThrow()
})
