/** Loaded only when a PostgreSQL is asked for that runs natively. */
export { chooseEnglish } from './english.ts'
export { NativeProvider } from './native-provider.ts'
export { findBinaries, installBinaries, packagedInstallation } from './packaged-installation.ts'
export { findFreePort, Postmaster } from './postmaster.ts'
export { Site, temporaryRoot } from './site.ts'
export { UserInstallation } from './user-installation.ts'
