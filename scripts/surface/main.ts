/** Writes the reports in `surface/` from the built package. With `--check`, fails instead if one would change. */
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../package/entries.ts'
import { commandReport } from './commands.ts'
import { errorCodeReport } from './error-codes.ts'
import { forgottenExports, typeReports } from './types.ts'

const FOLDER = join(ROOT, 'surface')

const reports = new Map([
  ...typeReports(),
  ['commands.txt', await commandReport()],
  ['error-codes.txt', errorCodeReport()],
])
const committed = (name: string): string | undefined =>
  existsSync(join(FOLDER, name)) ? readFileSync(join(FOLDER, name), 'utf8') : undefined
const changed = [...new Set([...reports.keys(), ...readdirSync(FOLDER)])].filter(
  (name) => reports.get(name) !== committed(name),
)

for (const [name, report] of reports) {
  const forgotten = name.endsWith('.api.md') ? forgottenExports(report) : []
  if (forgotten.length === 0) continue
  console.error(`${name}: public signatures use ${forgotten.join(', ')}. Export each from that subpath.`)
  process.exitCode = 1
}

if (!process.argv.includes('--check')) {
  for (const name of changed) {
    const report = reports.get(name)
    if (report === undefined) rmSync(join(FOLDER, name))
    else writeFileSync(join(FOLDER, name), report)
  }
} else if (changed.length > 0) {
  console.error(`The public surface has changed: ${changed.join(', ')}. Run "npm run surface", and review its diff.`)
  process.exitCode = 1
}
