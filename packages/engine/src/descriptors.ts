import type { Usage } from './disk/quota.ts'
import { SystemError } from './errno.ts'

export interface OpenFile {
  kind: 'file'
  inode: number
  position: number
  append: boolean
  usage: Usage
  /** For a directory: its names when reading began. */
  listing?: string[]
}

/**
 * What a descriptor refers to. A pipe only ever wakes the process that owns it, so it is just a count of bytes.
 * `client` is the process's connection; `null` reads nothing and swallows everything.
 */
export type Description = OpenFile | { kind: 'pipe'; pipe: number } | { kind: 'log' | 'random' | 'client' | 'null' }

export interface DescriptorState {
  open: Array<Description | null>
  pipes: number[]
}

/** A process's open files. */
export class Descriptors {
  readonly state: DescriptorState

  constructor(state: DescriptorState = { open: [{ kind: 'null' }, { kind: 'log' }, { kind: 'log' }], pipes: [] }) {
    this.state = state
  }

  fork(): Descriptors {
    const { open, pipes } = this.state
    return new Descriptors({
      open: open.map((entry) => (entry?.kind === 'file' ? { ...entry } : entry)),
      pipes: [...pipes],
    })
  }

  /** Returns the lowest free number, as Unix does. */
  add(description: Description): number {
    const { open } = this.state
    const vacant = open.indexOf(null)
    const descriptor = vacant < 0 ? open.length : vacant
    open[descriptor] = description
    return descriptor
  }

  /** Returns the reading and the writing end. */
  addPipe(): [number, number] {
    const pipe = this.state.pipes.push(0) - 1
    return [this.add({ kind: 'pipe', pipe }), this.add({ kind: 'pipe', pipe })]
  }

  get(descriptor: number): Description {
    const description = this.state.open[descriptor]
    if (!description) throw new SystemError('EBADF')
    return description
  }

  file(descriptor: number): OpenFile {
    const description = this.get(descriptor)
    if (description.kind !== 'file') throw new SystemError('ESPIPE')
    return description
  }

  close(descriptor: number): void {
    const { open } = this.state
    this.get(descriptor)
    open[descriptor] = null
    while (open.at(-1) === null) open.pop()
  }

  hasOpen(inode: number): boolean {
    return this.state.open.some((entry) => entry?.kind === 'file' && entry.inode === inode)
  }
}
