import { cpSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { output, ROOT } from '../support/programs.ts'

const HERE = join(ROOT, 'e2e/clients')
const QUIET = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error']
const INSTALL_TIMEOUT_MS = 480_000
/** A block whose info string ends in the path that it has under `projects`. */
const RECIPE = /^```js no-run (\S+)\n([\s\S]*?)^```$/gm

/** Fills `cwd` with the projects, their recipes, the locked clients and the packed package. Gives Node 24's path. */
export async function installProjects(cwd: string): Promise<string> {
  for (const file of ['package.json', 'package-lock.json', '.npmrc']) cpSync(join(HERE, file), join(cwd, file))
  cpSync(join(HERE, 'projects'), cwd, { recursive: true })
  cpSync(join(ROOT, 'fixtures/runners/vitest'), join(cwd, 'vitest'), { recursive: true })
  for (const [, file, code] of readFileSync(join(ROOT, 'docs/recipes.md'), 'utf8').matchAll(RECIPE)) {
    writeFileSync(join(cwd, file), code)
  }

  const tarball = await output('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', cwd])
  // The lock file fixes the clients' versions. It cannot hold the tarball, whose digest changes with every build.
  await output('npm', ['install', ...QUIET, join(cwd, tarball.trim())], { cwd, timeout: INSTALL_TIMEOUT_MS })

  const link = join(cwd, 'node_modules/.bin/node')
  const node24 = realpathSync(link)
  // Left there, it would run the tools of every row, whichever Node the row is about.
  rmSync(link)
  return node24
}
