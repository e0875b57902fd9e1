import type { Func, Module } from '../wasm/module.ts'
import { addLoopChecks } from './loop-checks.ts'
import { type OutlineLimits, outlineHugeFunctions } from './outlining/outline.ts'
import { makeResumable, type ResumableOptions } from './resumable/resumable.ts'
import { addWriteBarriers } from './write-barrier.ts'

/** Runs the passes that every module gets. Returns the functions that may suspend. */
export function rewrite(module: Module, options: ResumableOptions, limits?: OutlineLimits): Set<Func> {
  // Before outlining, which hides which local is the frame pointer.
  addWriteBarriers(module, options.stackPointer)
  outlineHugeFunctions(module, options.table, limits)
  // After outlining, so that the checks make no function huge.
  addLoopChecks(module, options.stackPointer)
  return makeResumable(module, options)
}
