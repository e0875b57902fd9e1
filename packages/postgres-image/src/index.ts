export type { Abi } from './abi.ts'
export { CallStack } from './call-stack.ts'
export { Image, imageDirectory } from './image.ts'
export { Address, BARRIER_REACH, Control, PAGE_SHIFT, PAGE_SIZE, pageCount, WASM_PAGE_SIZE } from './layout.ts'
export {
  ENGINE_MODULE,
  type Extent,
  type FileTree,
  type GuestFunction,
  GuestPath,
  INITIAL_DATABASE,
  type LibraryEntry,
  type Manifest,
  MISSING_MODULE,
  SLOT_MODULE,
} from './manifest.ts'
export { Resumers } from './resumers.ts'
