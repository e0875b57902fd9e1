export { cacheDirectory } from './cache/cache-folder.ts'
export { EmbeddedProvider } from './embedded-provider.ts'

export function loadSavedFiles(): Promise<typeof import('./stored/saved-files.ts')> {
  return import('./stored/saved-files.ts')
}
