/** A server that keeps its files in a folder. Only the command loads this. */
export { DataFolder } from './data-folder.ts'
export { DurableServer, type ServerOptions } from './durable-server.ts'
export type { SyncMode } from './syncer.ts'
