import type { Region } from './memory/region.ts'
import type { SharedMemory } from './shared-memory.ts'

/** The used part of the C stack, and the saved WebAssembly frames. Never changed in place. */
export interface SavedStacks {
  cStack: Uint8Array
  frames: Uint8Array
}

export const EMPTY_STACKS: SavedStacks = { cStack: new Uint8Array(), frames: new Uint8Array() }

/** What a context switch moves in and out of memory. */
export interface Context {
  readonly regions: readonly Region[]
  stacks: SavedStacks
  readonly cluster: { readonly sharedMemory: SharedMemory }
}
