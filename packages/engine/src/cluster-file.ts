/**
 * A cluster as bytes: the length of a JSON header, the header, and then the distinct pages that it refers to by number.
 * Files that still equal the image's, and pages of the base, are only named.
 * The bytes suit one build of the image, and no other.
 */

import { randomUUID } from 'node:crypto'
import { type Extent, PAGE_SIZE, pageCount } from '@mayfly/postgres-image'
import { Cluster } from './cluster.ts'
import type { Settings } from './configuration.ts'
import { type DescriptorState, Descriptors } from './descriptors.ts'
import { Disk, type Inode, type Path } from './disk/disk.ts'
import { File } from './disk/file.ts'
import type { Base, Machine } from './machine.ts'
import { bytesOf, type Page, PageTable, ZERO_PAGE } from './memory/page-table.ts'
import { Region } from './memory/region.ts'
import type { Process, ProcessState } from './process.ts'
import { SharedMemory } from './shared-memory.ts'
import { Signals } from './signals.ts'

const LENGTH_SIZE = 4
/** The number of the page of zeros, which is not stored. */
const ZEROS = 0

type StoredRegion = { address: number; pages: number[] }
type StoredInode = null | { entries: Array<[string, number]> } | Extent | { size: number; pages: number[] }

interface StoredProcess {
  regions: StoredRegion[]
  cStack: string
  frames: string
  descriptors: DescriptorState
  alarm: number | null
  workingDirectory: Path
  libraries: Array<[number, string]>
  heap: ProcessState['heap']
}

interface Header {
  id: string
  image: string
  base: string
  settings: Settings
  inodes: StoredInode[]
  unlinked: number[]
  segments: Array<{ key: number; size: number; region: StoredRegion }>
  postmaster: StoredProcess
  parked: Array<[pid: number, StoredProcess]>
  pageCount: number
}

/**
 * Every process of the cluster must be parked. The pieces are its very pages, since a copy would double the memory that
 * a large database takes; so they hold only until it runs again.
 */
export function serializeCluster(cluster: Cluster): Uint8Array[] {
  const { machine, disk } = cluster
  const { base } = machine
  const pages: Page[] = []
  const numbers = new Map(base.pages.map((page, number) => [page, number]))
  const numberOf = (page: Page): number => {
    const number =
      numbers.get(page) ??
      (Buffer.compare(bytesOf(page), bytesOf(ZERO_PAGE)) === 0 ? ZEROS : base.pages.length + pages.push(page) - 1)
    numbers.set(page, number)
    return number
  }
  const storeRegion = (region: Region): StoredRegion => {
    machine.pager.save(region)
    return { address: region.address, pages: region.table.pages.map(numberOf) }
  }
  const storeInode = (inode: Inode | undefined): StoredInode => {
    if (inode instanceof File)
      return inode.origin?.extent ?? { size: inode.size, pages: inode.table.pages.map(numberOf) }
    return inode ? { entries: [...inode] } : null
  }
  const storeProcess = (state: ProcessState): StoredProcess => ({
    regions: state.regions.map(storeRegion),
    cStack: Buffer.from(state.stacks.cStack).toString('base64'),
    frames: Buffer.from(state.stacks.frames).toString('base64'),
    descriptors: state.descriptors.state,
    alarm: Number.isFinite(state.signals.alarm) ? state.signals.alarm : null,
    workingDirectory: state.workingDirectory,
    libraries: [...state.libraries],
    heap: state.heap,
  })

  const header: Header = {
    id: randomUUID(),
    image: machine.manifest.digest,
    base: base.id,
    settings: cluster.settings,
    inodes: disk.inodes.map(storeInode),
    unlinked: [...disk.unlinked],
    segments: cluster.sharedMemory.segments.map((segment) => ({ ...segment, region: storeRegion(segment.region) })),
    postmaster: storeProcess(cluster.postmaster.forkState()),
    parked: [...cluster.processes].map(([pid, process]) => {
      if (!process.parked) throw new Error('a cluster with running processes cannot be stored')
      return [pid, storeProcess(process.forkState())]
    }),
    pageCount: pages.length,
  }
  const json = Buffer.from(JSON.stringify(header))
  const head = Buffer.alloc(pageCount(LENGTH_SIZE + json.length) * PAGE_SIZE)
  head.set(json, head.writeUInt32LE(json.length))
  return [head, ...pages.map((page) => bytesOf(page))]
}

export function deserializeCluster(machine: Machine<Process>, bytes: Buffer): { cluster: Cluster; asBase: Base } {
  const { base } = machine
  const headerEnd = LENGTH_SIZE + bytes.readUInt32LE(0)
  const header: Header = JSON.parse(bytes.toString('utf8', LENGTH_SIZE, headerEnd))
  const pages = base.pages.concat(PageTable.over(bytes.subarray(pageCount(headerEnd) * PAGE_SIZE)).pages)
  if (header.image !== machine.manifest.digest || header.base !== base.id)
    throw new Error('the stored cluster belongs to another build')
  if (header.pageCount !== pages.length - base.pages.length) throw new Error('the stored cluster is cut short')

  const tableOf = (numbers: number[]): PageTable => new PageTable(numbers.map((number) => pages[number]))
  const regionOf = (stored: StoredRegion): Region => new Region(stored.address, tableOf(stored.pages))
  const inodeOf = (stored: StoredInode): Inode | undefined => {
    if (!stored || 'entries' in stored) return stored ? new Map(stored.entries) : undefined
    return new File(
      stored.size,
      'pages' in stored ? tableOf(stored.pages) : { files: machine.imageFiles, extent: stored },
    )
  }
  const processOf = (stored: StoredProcess): ProcessState => {
    for (const [, name] of stored.libraries) machine.libraries.load(name)
    return {
      regions: stored.regions.map(regionOf),
      stacks: { cStack: Buffer.from(stored.cStack, 'base64'), frames: Buffer.from(stored.frames, 'base64') },
      descriptors: new Descriptors(stored.descriptors),
      signals: new Signals(stored.alarm ?? Infinity),
      workingDirectory: stored.workingDirectory,
      libraries: new Map(stored.libraries),
      heap: stored.heap,
    }
  }

  const cluster = new Cluster(machine, {
    disk: new Disk(header.inodes.map(inodeOf), header.unlinked),
    sharedMemory: new SharedMemory(
      header.segments.map((segment) => ({ ...segment, region: regionOf(segment.region) })),
    ),
    settings: header.settings,
    postmaster: processOf(header.postmaster),
  })
  for (const [pid, stored] of header.parked) cluster.adopt(pid, processOf(stored))
  return { cluster, asBase: { id: header.id, pages } }
}
