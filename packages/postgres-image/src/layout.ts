/** Where things lie in the engine's one linear memory. The rewritten code and the engine both rely on these. */

const MIB = 1024 * 1024

export const PAGE_SHIFT = 12
/** The unit in which memory and files are shared between forks. */
export const PAGE_SIZE = 1 << PAGE_SHIFT
export const WASM_PAGE_SIZE = 64 * 1024

/** Words in the first page, which C leaves unused, through which rewritten code and the engine talk. */
export const Control = {
  /** Laps of outer loops left before the engine is asked whether the process has run for too long. */
  laps: 12,
  /** Non-zero while frames are leaving the native stack. Holds an `Unwind`. */
  unwinding: 16,
  /** How many recursive calls are on the native stack. */
  depth: 20,
  /** Where the next leaving frame is written. */
  unwindCursor: 24,
  /** Bytes of saved frames, which count towards `max_stack_depth`. */
  savedBytes: 28,
  /** Eight bytes: what the call that a resumed frame was waiting for returned. */
  result: 32,
  /** Interrupt checks left before the engine is asked whether to pause. */
  fuel: 40,
  /** The address of the frame that a resumer is to take up. */
  frame: 44,
  /** Eight bytes each: the locals that a piece of a split function hands back. */
  outputs: 48,
} as const

export const MAX_OUTPUTS = 256

export const Address = {
  /** From here to the static data: a string that the engine hands to code which is done with it before it next waits. */
  scratch: 3072,
  statics: PAGE_SIZE,
  /** The C stack ends below this. Leaving frames are written upwards from here. */
  unwindArea: 12 * MIB,
  /** Saved frames grow downwards from `framesEnd` as far as `framesStart`. */
  framesStart: 14 * MIB,
  framesEnd: 24 * MIB,
  /** One byte per page, set by the write barrier. */
  dirtyMap: 24 * MIB,
  /** Each library's static data has a fixed place from here on. */
  libraries: 25 * MIB,
  /** Heaps and shared memory. */
  arena: 32 * MIB,
  /** C code here treats pointers as signed in places, so memory stops at 2 GiB. */
  end: 2048 * MIB,
} as const

/** A store marks the page of its base pointer, and may land this many bytes into the next page. */
export const BARRIER_REACH = 256

/** Why frames are leaving the native stack. */
export const Unwind = { tooDeep: 1, suspend: 2, longjmp: 3 } as const

/** Recursive calls allowed on the native stack, which is about 1 MB, before its frames are moved to memory. */
export const MAX_NATIVE_DEPTH = 64

/** Offsets in a saved frame. */
export const Frame = {
  size: 0,
  /** The number of the function's resumer, or a `FrameKind`. */
  kind: 4,
  /** Which of the function's calls was under way, from 1; 0 for none yet. */
  value: 8,
  locals: 12,
} as const

/** Frames that belong to no rewritten function. */
export const FrameKind = {
  /** A point at which a longjmp can be caught. Its value is the C stack pointer. */
  handler: -1,
  /** A call that the engine wants made. Its value is a table slot, and its locals the arguments. */
  call: -2,
  /** A value for the frame beneath. */
  result: -3,
} as const

/** Rounds up to a whole number of pages. */
export function pageCount(bytes: number): number {
  return Math.ceil(bytes / PAGE_SIZE)
}
