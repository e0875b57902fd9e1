const KEPT_CHARACTERS = 4000
const FATAL_LINE = /^(PANIC|FATAL): /
/** A faulty setting is logged first, and then reported as FATAL without its name. */
const CONFIGURATION_FAULT = /^FATAL: +configuration file .* contains errors/

/** The end of a cluster's standard error, kept to explain a crash or a failed start. */
export class ServerLog {
  #tail = ''

  append(bytes: Uint8Array): void {
    const text = Buffer.from(bytes.subarray(-KEPT_CHARACTERS)).toString()
    this.#tail = (this.#tail + text).slice(-KEPT_CHARACTERS)
  }

  /** PostgreSQL's own last words if it stopped on purpose, and otherwise what was thrown. */
  explain(cause: unknown): string {
    const thrown = cause instanceof Error ? cause.message : String(cause)
    if (cause instanceof WebAssembly.RuntimeError || cause instanceof RangeError) return thrown
    const lines = this.#tail.split('\n').map((line) => line.replace(/^.*?\[\d+\] /, ''))
    const fatal = lines.findLastIndex((line) => FATAL_LINE.test(line))
    if (fatal < 0) return thrown
    const relevant = CONFIGURATION_FAULT.test(lines[fatal]) ? lines.slice(0, fatal) : lines.slice(fatal)
    return relevant
      .map((line) => line.replace(/^[A-Z]+: +| in file ".*" line \d+$/g, ''))
      .filter(Boolean)
      .join('; ')
  }
}
