import { SystemError } from './errno.ts'
import type { Region } from './memory/region.ts'

export interface Segment {
  key: number
  size: number
  region: Region
}

/**
 * A cluster's System V shared memory. Every process of the cluster sees every segment, at one address, which also
 * serves as the segment's identifier.
 */
export class SharedMemory {
  readonly segments: Segment[]

  constructor(segments: Segment[] = []) {
    this.segments = segments
  }

  withKey(key: number): Segment | undefined {
    return this.segments.find((segment) => segment.key === key)
  }

  withId(id: number): Segment {
    const segment = this.segments.find(({ region }) => region.address === id)
    if (!segment) throw new SystemError('EINVAL')
    return segment
  }

  remove(segment: Segment): void {
    this.segments.splice(this.segments.indexOf(segment), 1)
  }
}
