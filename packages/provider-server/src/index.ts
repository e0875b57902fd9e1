/** Loaded only when a server is asked for. */
export { type Pruned, type PruneOptions, prune } from './prune.ts'
export type { Copyable, ServerFork } from './server-fork.ts'
export { ServerProvider } from './server-provider.ts'
export { type Sweep, sweep } from './sweep.ts'
