/** What the SQL tools share with the loader, so that both read a file in the same way. */

export { advance, decodeChunks, indexOfCharacter, readBytes, startOf, statPath } from '@mayfly/script'
export { copyIn } from './apply/copy-in.ts'
export { SYNTAX_ERROR } from './apply/database-error.ts'
export { Findings } from './check/finding.ts'
export { prepare } from './check/queries.ts'
export { silencedInFile, silencedInStatement } from './check/silence.ts'
export { ANNOTATED_TOOLS } from './folders/annotated/tools.ts'
export { BREAKPOINT } from './folders/drizzle.ts'
export { Folder } from './folders/folder.ts'
export { compareNaturally } from './folders/ordering.ts'
export { readPlan } from './load-plan.ts'
export { unfilledPlaceholders } from './placeholders/placeholders.ts'
