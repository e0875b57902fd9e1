export { EmbeddedProvider } from './embedded-provider.ts'
export { wrongVersion } from './stored/provenance.ts'
export { readManifest } from './stored/read-manifest.ts'
