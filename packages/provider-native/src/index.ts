/** Loaded only when a version is asked for that runs natively. */
export { findBinaries, installBinaries } from './binaries.ts'
export { chooseEnglish } from './english.ts'
export { packagedInstallation } from './installation.ts'
export { NativeProvider } from './native-provider.ts'
export { findFreePort, Postmaster } from './postmaster.ts'
export { Site, temporaryRoot } from './site.ts'
