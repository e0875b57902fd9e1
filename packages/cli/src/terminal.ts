/** How long clients get to read their last message. */
const LAST_WORDS_MS = 1000

/** Standard output or standard error. The optional members are those of a terminal. */
export interface Output {
  write(text: string | Uint8Array): unknown
  isTTY?: boolean
  columns?: number
  hasColors?(): boolean
}

/** What a command may use of its process. Tests pass their own. */
export interface Terminal {
  stdin: NodeJS.ReadableStream & { isTTY?: boolean }
  stdout: Output
  stderr: Output
  on(signal: NodeJS.Signals, listener: () => void): unknown
  off(signal: NodeJS.Signals, listener: () => void): unknown
  /** Ends the process, with the status that the command gave. */
  exit?(): void
}

/** Keeps control characters in users' files and names from steering the terminal. Tabs and line feeds stay. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]/gu, '\ufffd')
}

/**
 * For a command that has served others, and has finished. Bytes that a client does not read would keep Node running,
 * and those on standard output cannot be taken back.
 */
export function exitSoon(terminal: Terminal): void {
  setTimeout(() => terminal.exit?.(), LAST_WORDS_MS).unref()
}

/** Takes over these signals, until the function that it returns is called. */
export function trapSignals(
  terminal: Terminal,
  signals: NodeJS.Signals[],
  handle: (signal: NodeJS.Signals) => void,
): () => void {
  const traps = signals.map((signal) => ({ signal, listener: () => handle(signal) }))
  for (const { signal, listener } of traps) terminal.on(signal, listener)
  return () => {
    for (const { signal, listener } of traps) terminal.off(signal, listener)
  }
}
