/** `npm run bench [-- ROW…]` measures and prints. With `--write`, it also rewrites the table and the chart in docs/. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { parseArgs } from 'node:util'
import { startNativePostgres } from '../support/native-postgres.ts'
import { ROOT, run } from '../support/programs.ts'
import type { Comparison } from './measure.ts'
import { chart, TABLE_HEAD, tableRow } from './report.ts'

const HERE = join(ROOT, 'e2e/bench')
const ROW_TIMEOUT_MS = 20 * 60_000
const FIRST = ['one-test', 'large-schema', 'start-up', 'queries', 'pgbench', 'test-suite', 'migrations', 'memory']

const { values, positionals } = parseArgs({ options: { write: { type: 'boolean' } }, allowPositionals: true })
const all = [...new Set([...FIRST, ...readdirSync(join(HERE, 'rows')).map((file) => basename(file, '.ts'))])]
const unknown = positionals.find((name) => !all.includes(name))
if (unknown) throw new Error(`There is no row "${unknown}". The rows are ${all.join(', ')}.`)

const native = await startNativePostgres()
const comparisons: Comparison[] = []
console.log(TABLE_HEAD)
for (const name of positionals.length > 0 ? positionals : all) {
  const env = { BENCH_NATIVE_URL: native.url, MAYFLY_CACHE: '0' }
  const { status, stdout, stderr } = await run(process.execPath, ['--import', 'tsx', join(HERE, 'run-row.ts'), name], {
    env,
    timeout: ROW_TIMEOUT_MS,
  })
  for (const line of stdout.split('\n').filter(Boolean)) {
    comparisons.push(JSON.parse(line))
    console.log(tableRow(comparisons.at(-1)))
  }
  if (status === 0) continue
  const skipped = /SKIPPED: .*/.exec(stderr)?.[0]
  console.error(`${name}: ${skipped ?? stderr}`)
  if (!skipped) process.exitCode = 1
}
await native.stop()

if (values.write && !process.exitCode) {
  const page = join(ROOT, 'docs/performance.md')
  const table = [TABLE_HEAD, ...comparisons.map(tableRow)].join('\n')
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(/^\| Work \|.*(\n\|.*)*/m, () => table),
  )
  writeFileSync(join(ROOT, 'docs/performance.svg'), chart(comparisons))
}
