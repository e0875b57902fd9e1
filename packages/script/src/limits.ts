export const MEBIBYTE = 1024 * 1024

/** Files stream, so this only stops a wrong path from being read for minutes. */
export const MAX_FILE_BYTES = 4096 * MEBIBYTE

/** For whatever must be in memory at once: a statement, a line of COPY data, a CSV row, a file with up and down parts. */
export const MAX_TEXT_LENGTH = 128 * MEBIBYTE

/** For a backslash command, both as written and with its variables filled in. */
export const MAX_COMMAND_LENGTH = MEBIBYTE

export const MAX_INCLUDE_DEPTH = 32

/** Depth alone would let files that each include the next one twice run for ever. */
export const MAX_INCLUDES = 10_000
