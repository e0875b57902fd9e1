/** Standard output or standard error. The optional members are those of a terminal. */
export interface Output {
  write(text: string): unknown
  isTTY?: boolean
  columns?: number
  hasColors?(): boolean
}

/** What a command may use of its process. Tests pass their own. */
export interface Terminal {
  stdout: Output
  stderr: Output
}

/** Keeps control characters in users' files and names from steering the terminal. Tabs and line feeds stay. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]/gu, '\ufffd')
}
