/** What it takes to choose a provider for a saved file. */
export { wrongVersion } from './provenance.ts'
export { readManifest } from './read-manifest.ts'
