/** Loaded only when a version is asked for that runs natively. */
export { findBinaries, installBinaries } from './binaries.ts'
export { createCluster, findFreePort, Postmaster } from './cluster.ts'
export { chooseEnglish } from './english.ts'
export { NativeProvider } from './native-provider.ts'
export { Site, temporaryRoot } from './site.ts'
