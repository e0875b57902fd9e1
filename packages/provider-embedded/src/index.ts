export { cacheDirectory } from './cache/disk-cache.ts'
export { EmbeddedProvider } from './embedded-provider.ts'
