/** Writes the tarballs of `mayflydb` and of every companion, all built already, to the folder that the argument names. */
import { mkdirSync, readdirSync } from 'node:fs'
import { join, resolve } from 'node:path'
import spawn from 'cross-spawn'
import { ROOT } from './package/entries.ts'

const [folder] = process.argv.slice(2)
if (!folder) {
  console.error('Name a folder for the tarballs: npm run pack:all -- DIR')
  process.exit(2)
}
// npm runs scripts in the root, and says where it was called.
const destination = resolve(process.env.INIT_CWD ?? '.', folder)
mkdirSync(destination, { recursive: true })

const companions = readdirSync(join(ROOT, 'companions')).map((name) => join(ROOT, 'companions', name))
for (const cwd of [ROOT, ...companions]) {
  const pack = ['pack', '--ignore-scripts', '--loglevel=error', '--pack-destination', destination]
  const { status, error } = spawn.sync('npm', pack, { cwd, stdio: 'inherit' })
  if (error) throw error
  if (status !== 0) process.exit(status ?? 1)
}
