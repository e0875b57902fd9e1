import { MayflyError, type Position } from '@mayfly/base'
import { MEBIBYTE } from '@mayfly/script'

/** In UTF-16 units. The tools hold the whole text and its trees in memory. */
export const MAX_INPUT_LENGTH = 16 * MEBIBYTE
export const MAX_STATEMENT_LENGTH = 2 * MEBIBYTE
/** Levels of the parse tree. The parser's own stack gives out at a few times this. */
export const MAX_DEPTH = 1000

export const TOO_LARGE = 'MAYFLY_INPUT_TOO_LARGE'

export function inputTooLong(location: Position): MayflyError {
  const message = `The SQL tools read at most ${MAX_INPUT_LENGTH / MEBIBYTE} MiB at once. Split the file, or leave it out.`
  return new MayflyError(TOO_LARGE, message, { location })
}

export function statementTooLong(location: Position): MayflyError {
  const message = `The statement exceeds the limit of ${MAX_STATEMENT_LENGTH / MEBIBYTE} MiB. Split it, or look for an unclosed quote.`
  return new MayflyError(TOO_LARGE, message, { location })
}

export function tooDeep(location: Position): MayflyError {
  const message = `The statement is nested deeper than the limit of ${MAX_DEPTH} levels. Each operator or UNION of a chain is a level: split it, or use a list.`
  return new MayflyError(TOO_LARGE, message, { location })
}
