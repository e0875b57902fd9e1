/**
 * The numbers that were compiled into PostgreSQL and its C library: offsets in structures, flags and enumerations.
 * These are the newest release's; `builder/releases` says where the others differ. The build copies a release's into
 * the manifest, and the engine reads them only from there. Only the tests check them.
 */
export const ABI = {
  /** What Emscripten's `getpid()` returns, and what the compiler wrote in place of calls to it. */
  postmasterPid: 42,
  /** The user that PGlite's own `geteuid` reports, who must own the data directory. */
  userId: 123,
  pointerSize: 4,
  stackAlignment: 16,
  heapAlignment: 8,

  BackendType: { backend: 1, checkpointer: 11, startup: 13 },
  Checkpoint: { shutdown: 1, walIsLong: 128 },
  ClientSocket: { descriptor: 0, family: 4, addressLength: 132, size: 136 },
  BackendStartupData: { size: 24 },
  GucContext: { sighup: 2 },
  ErrorReport: { errorLevel: 21, bitsPerSqlStateCharacter: 6 },
  /** The way from a `pg_locale_t` to the name of its LC_COLLATE. The category is null in the C locales. */
  Collation: { libcLocale: 12, category: 12, name: 8 },
  /** Tables and indexes of users have files numbered from here. */
  firstUserRelation: 16384,

  Errno: {
    EAGAIN: 6,
    EBADF: 8,
    EEXIST: 20,
    EINTR: 27,
    EINVAL: 28,
    EISDIR: 31,
    ENOENT: 44,
    ENOMEM: 48,
    ENOSPC: 51,
    ENOSYS: 52,
    ENOTDIR: 54,
    ENOTEMPTY: 55,
    ENOTTY: 59,
    EPIPE: 64,
    ESPIPE: 70,
    ESRCH: 71,
  },
  Signal: { SIGHUP: 1, SIGINT: 2, SIGALRM: 14, SIGTERM: 15 },
  Open: { create: 0o100, exclusive: 0o200, truncate: 0o1000, append: 0o2000, accessMode: 0o3, directory: 0o200000 },
  Unlink: { directory: 0x200 },
  Mode: { directory: 0o40700, file: 0o100700, device: 0o20600 },
  Stat: { device: 0, mode: 4, links: 8, user: 12, size: 24, blockSize: 32, inode: 88, length: 96 },
  Dirent: { inode: 0, next: 8, recordLength: 16, type: 18, name: 19, length: 280 },
  DirentType: { directory: 4, file: 8 },
  Iovec: { base: 0, length: 4, size: 8 },
  Whence: { set: 0, current: 1, end: 2 },
  Ipc: { create: 0o1000, exclusive: 0o2000, remove: 0 },
  ShmidDs: { segmentSize: 36, length: 72 },
  PollFd: { descriptor: 0, events: 4, returnedEvents: 6, size: 8 },
  Poll: { in: 0x1, out: 0x4, hangUp: 0x2000, all: 0xffff },
  Network: { unixFamily: 1, familySize: 2, lookUpFailed: -4 },
  Timespec: { seconds: 0, nanoseconds: 8 },
  Time: { realTimeClock: 0, baseYear: 1900 },
  /** Emscripten's `struct dso`. */
  Dso: { path: 36 },
}

export type Abi = Readonly<typeof ABI>
