/** Error numbers, as WASI and Emscripten's C library number them. */
export const Errno = {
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
} as const

/** A system call's failure. Not an `Error`: PostgreSQL probes for missing files all the time, and stack traces are slow. */
export class SystemError {
  readonly errno: number

  constructor(name: keyof typeof Errno) {
    this.errno = Errno[name]
  }
}
