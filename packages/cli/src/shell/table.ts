/** PostgreSQL's text for a value; null for NULL. */
export type Cell = string | null

export interface Column {
  name: string
  isNumeric?: boolean
}

/** Rows to print. Only the aligned format shows the title and the footer. */
export interface Table {
  title?: string
  columns: Column[]
  rows: Cell[][]
  /** In place of the count of rows. */
  footer?: string[]
}
