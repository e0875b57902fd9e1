import { formatPosition, type MayflyError, type Position } from '@mayfly/base'
import { isDatabaseError, locateFailure } from '@mayfly/migrations'
import type { Command, Statement } from '@mayfly/script'
import type pg from 'pg'
import { frameOf } from '../../report/code-frame.ts'
import { displayPath } from '../../report/diagnostic.ts'

type Failure = pg.DatabaseError | MayflyError

/** An error or a notice, in PostgreSQL's fields. */
export type Message = Partial<Record<'severity' | 'message' | 'detail' | 'hint' | 'where', string>>

export interface Place {
  /** As "file:line:column". */
  label?: string
  /** The lines of SQL, with a caret. */
  frame?: string[]
}

export function messageOf(error: Failure): Message {
  if (isDatabaseError(error)) return error
  // The place is printed first instead.
  const suffix = error.location ? ` (${formatPosition(error.location)})` : ''
  return { severity: 'ERROR', message: error.message.slice(0, error.message.length - suffix.length) }
}

/** `item` is what was last read of the script. */
export function placeOf(error: Failure, item: Statement | Command | undefined, isTyped = false): Place {
  const labelOf = (position?: Position): string | undefined =>
    position && !isTyped ? formatPosition({ ...position, file: displayPath(position.file) }) : undefined
  if (!isDatabaseError(error)) return { label: labelOf(error.location ?? item?.position) }
  if (item?.kind !== 'statement') return { label: labelOf(item?.position) }
  const position = locateFailure(error, item)
  return { label: labelOf(position), frame: error.position ? frameIn(item, position) : [] }
}

/** From the statement and not its file, since there may be none. */
function frameIn({ source, position: start }: Statement, { line, column }: Position): string[] {
  const lines = new Map(source.split('\n').map((text, index) => [start.line + index, text]))
  return frameOf({ line, column: line === start.line ? column - start.column + 1 : column }, lines)
}
