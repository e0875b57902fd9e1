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
}

/** Keeps control characters in users' files and names from steering the terminal. Tabs and line feeds stay. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]/gu, '\ufffd')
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
