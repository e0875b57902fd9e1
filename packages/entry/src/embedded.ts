/** The part that runs PostgreSQL in this thread. There is one copy of it, so that the command's classes are the engine's. */
export * from '@mayfly/engine'
export * from '@mayfly/provider-embedded'
