export { attempt, CacheFolder } from './cache-folder.ts'
export { type Codec, DiskCache } from './disk-cache.ts'
