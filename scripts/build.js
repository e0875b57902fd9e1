/**
 * Installs what is missing, then builds what has changed: `mayflydb`, and any of Turborepo's tasks that the arguments name.
 * Plain JavaScript, because it runs before any install.
 */
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
const INSTALL = ['install', '--include=dev', '--no-save', '--ignore-scripts', '--no-audit', '--no-fund']
const BUILD = ['run', 'bundle', ...process.argv.slice(2), '--output-logs=errors-only', '--no-update-notifier']

if (!isInstalled()) runNpm(INSTALL)
run(process.execPath, [join(ROOT, 'node_modules/turbo/bin/turbo'), ...BUILD], 'pipe')

function isInstalled() {
  return Object.entries(readJson('package-lock.json').packages).every(([folder, { optional, version }]) => {
    const manifest = join(folder, 'package.json')
    // Optional packages include the binaries of other platforms.
    if (!existsSync(join(ROOT, manifest))) return optional
    return !version || readJson(manifest).version === version
  })
}

function readJson(path) {
  return JSON.parse(readFileSync(join(ROOT, path), 'utf8'))
}

/** By its script where npm has named it, since on Windows the `npm` command needs a shell. */
function runNpm(args) {
  const script = process.env.npm_execpath
  if (script) run(process.execPath, [script, ...args])
  else run('npm', args)
}

/** Prints to standard error, as standard output belongs to `npm pack`. With 'pipe', it prints only after a failure. */
function run(command, args, output = process.stderr) {
  const env = { ...process.env, TURBO_TELEMETRY_DISABLED: '1', TURBO_TELEMETRY_MESSAGE_DISABLED: '1' }
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    cwd: ROOT,
    env,
    stdio: ['ignore', output, output],
  })
  if (error) throw error
  if (status === 0) return
  process.stderr.write(`${stdout ?? ''}${stderr ?? ''}`)
  process.exit(status ?? 1)
}
