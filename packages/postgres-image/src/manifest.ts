import type { Abi } from './abi.ts'

/** Functions of PostgreSQL and its C library that the engine calls. */
export type GuestFunction =
  | 'constructors'
  | 'main'
  | 'raise'
  /** `(type) => void`: `InitStandaloneProcess`, and then `MyBackendType = type`. */
  | 'initChild'
  | 'InitProcessGlobals'
  | 'BackendMain'
  | 'StartupProcessMain'
  | 'AuxiliaryProcessMainCommon'
  | 'RequestCheckpoint'
  | 'ProcessConfigFile'
  | 'ProcessInterrupts'
  /** All its steps, where a release has split it. */
  | 'pgstat_bestart'
  | 'proc_exit'
  | 'errstart'
  | 'errcode'
  | 'errmsg_internal'
  | 'errfinish'
  /** Never called by the engine. Any work calls it so often that V8 optimises it among the first. */
  | 'busiest'

/** Variables that the engine reads or writes. */
export type GuestVariable =
  | 'errno'
  | 'IsUnderPostmaster'
  | 'MyProcPid'
  | 'MyClientSocket'
  | 'MyPMChildSlot'
  | 'InterruptHoldoffCount'
  | 'CritSectionCount'
  | 'send_ready_for_query'
  | 'before_shmem_exit_index'
  | 'on_shmem_exit_index'
  | 'on_proc_exit_index'

/** A run of bytes in the image's pack file. */
export interface Extent {
  offset: number
  size: number
}

/** A shared library, linked ahead of time to fixed addresses and table slots. */
export interface LibraryEntry {
  code: Extent
  /** Its static data, relocated, and where that belongs. */
  data: Extent
  address: number
  /** JSON: the table slot of each function that it exports. */
  symbols: Extent
  /** The first table slot past its own. */
  tableEnd: number
}

/** Where a library's data and table slots begin. */
export interface Placement {
  address: number
  firstSlot: number
}

export interface FunctionSlot {
  slot: number
  suspends: boolean
}

/** All that an add-on's code assumes of an image. */
export interface Linkage {
  functions: Array<[name: string, FunctionSlot]>
  variables: Array<[name: string, address: number]>
  next: Placement
  resumerCount: number
}

/** What an image and an add-on both hold. */
export interface Contents {
  /** JSON: a `FileTree`. */
  files: Extent
  /** The resumers' modules, end to end, and a 32-bit offset into those for the start of each and the end of the last. */
  resumers: { code: Extent; offsets: Extent }
  /** By file name. */
  libraries: Record<string, LibraryEntry>
}

/** More files and libraries for an image, built and shipped apart from it. */
export interface AddOnManifest extends Contents {
  digest: string
  /** The digest of the image's linkage. */
  linkedTo: string
  /** Its resumers are numbered on from the image's. */
  firstResumer: number
}

/** Offsets from here on are in the add-on's pack. */
export const ADD_ON_OFFSET = 2 ** 30

/** What the build found out about the binary. */
export interface Manifest extends Contents {
  /** Changes whenever anything in the image does. */
  digest: string
  abi: Abi
  /** Settings that the engine gives other releases, and that this one would refuse. */
  unknownSettings: string[]
  /** Table slots. */
  functions: Record<GuestFunction, number>
  /** Addresses. */
  variables: Record<GuestVariable, number>
  stackTop: number
  /** The initial static data, which belongs at `Address.statics`. */
  statics: Extent
  /** A `Linkage`. Its digest covers the code too, but not the data directory, which no two builds have alike. */
  linkage: { digest: string; json: Extent }
}

/** The install tree and a freshly initialised data directory, parents first. A directory has no extent. */
export type FileTree = Array<{ path: string; extent?: Extent }>

/** The module under which patched code imports the calls that PGlite's binary lacks. */
export const ENGINE_MODULE = 'engine'
/** The module under which a library or a resumer imports others' functions, each named by its table slot. */
export const SLOT_MODULE = 'slot'
/** The module under which a library imports functions that the main binary lacks. */
export const MISSING_MODULE = 'missing'
/** What else a resumer's module imports, and what it exports. */
export const ResumerNames = { module: 'env', memory: 'memory', entry: 'resume' } as const

/** An empty database that the data directory has beside `postgres` and the two templates. */
export const INITIAL_DATABASE = 'mayfly'

export const ImageFile = { manifest: 'manifest.json', code: 'postgres.wasm', pack: 'files.pack' } as const

/** Paths inside the engine's own disk. */
export const GuestPath = {
  root: '/pglite',
  program: '/pglite/bin/postgres',
  data: '/pglite/data',
  extensions: '/pglite/share/postgresql/extension',
  icu: '/pglite/icu',
} as const
