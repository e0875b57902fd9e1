/** Loaded only when a server is asked for. */
export { prune } from './prune.ts'
export { ServerBackend } from './server-backend.ts'
export { sweep } from './sweep.ts'
