export type { Abi } from './abi.ts'
export { CallStack } from './call-stack.ts'
export { Image, imageDirectory } from './image.ts'
export { Address, BARRIER_REACH, Control, PAGE_SHIFT, PAGE_SIZE, pageCount, WASM_PAGE_SIZE } from './layout.ts'
export { BREAK_ITERATOR_METHODS, COLLATOR_METHODS, ICU_OBJECT_SIZE, Icu, Libc, LocaleUse } from './library-abi.ts'
export {
  Backward,
  type GlibcLocale,
  LocaleFile,
  type LocaleTable,
  ORDER_BLOCK_SHIFT,
  ORDER_LEVELS,
  type OrderEntry,
  type OrderTable,
  type Tailoring,
  WEIGHT_SPACING,
} from './locale-data.ts'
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
