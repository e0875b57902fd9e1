import { fileURLToPath } from 'node:url'

export { CallStack, type Resumable } from './call-stack.ts'
export { Image } from './image.ts'
export {
  Address,
  BARRIER_REACH,
  COLLATION_OFFSET,
  Control,
  PAGE_SHIFT,
  PAGE_SIZE,
  pageCount,
  WASM_PAGE_SIZE,
} from './layout.ts'
export {
  type Extent,
  type FileTree,
  type GuestFunction,
  GuestPath,
  type GuestVariable,
  HOST_MODULE,
  INITIAL_DATABASE,
  type Manifest,
  MISSING_MODULE,
  SLOT_MODULE,
} from './manifest.ts'
export { Resumers } from './resumers.ts'

/** Where the build puts the image: beside this file's folder, in the workspace and in the published package alike. */
export function imageDirectory(): string {
  return fileURLToPath(new URL('../image', import.meta.url))
}
