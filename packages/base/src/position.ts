/** A place in a file. Lines and columns count from 1, and a column is a Unicode character, as in PostgreSQL. */
export interface Position {
  /** The file's path, or a label for text that has none. */
  file: string
  /** From 1. */
  line: number
  /** From 1. */
  column: number
  /** Index into the text that `readText` gives for the file. */
  offset: number
}

export function formatPosition({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`
}
