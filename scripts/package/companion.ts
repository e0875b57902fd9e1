/** Gives the companion in the current folder the licences of its image. */
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { writeLicences } from './assets.ts'
import { ROOT } from './entries.ts'

const NOTICES = 'THIRD-PARTY-NOTICES.md'

writeLicences('.')
// A companion has at its top what `mayflydb` has in `dist`.
writeFileSync(join('licenses', NOTICES), readFileSync(join(ROOT, NOTICES), 'utf8').replaceAll('`dist/', '`'))
