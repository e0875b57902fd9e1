import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ENTRIES, ROOT, WORKSPACE_SCOPE } from './entries.ts'

/** The letter that marks a module format in `.d.mts` and `.mjs`, or `.d.cts` and `.cjs`. */
type Format = 'm' | 'c'

const TSC = join(ROOT, 'node_modules/typescript/bin/tsc')
/** Matches imports of our own files, and skips the examples in comments. */
const OWN_IMPORT = new RegExp(
  `^(?!\\s*/?\\*).*?(?:from |import\\(?) ?['"]((?:\\.|${WORKSPACE_SCOPE})[^'"]+)['"].*`,
  'gm',
)
/** The engine's types need a `lib` that users may not have, and workspaces are not published. */
const PRIVATE_NAMES = new RegExp(`\\bWebAssembly\\.\\w+|${WORKSPACE_SCOPE}[\\w-]+`)

/** Publishes the declarations that the entries reach, with imports that resolve inside the package. */
export function publishTypes(dist: string): void {
  const emitted = join(dist, 'emitted')
  execFileSync(process.execPath, [TSC, '-p', join(ROOT, 'tsconfig.types.json'), '--outDir', emitted], {
    stdio: 'inherit',
  })
  for (const { name, source } of ENTRIES) {
    for (const format of ['m', 'c'] as const) publish(source, join(dist, name), format, [])
  }
  rmSync(emitted, { recursive: true })

  function publish(source: string, stem: string, format: Format, importers: string[]): void {
    const target = `${stem}.d.${format}ts`
    if (existsSync(target) || importers.includes(source)) return
    const trail = [...importers, source]
    const original = readFileSync(join(emitted, source.replace(/\.ts$/, '.d.ts')), 'utf8')
    const text = original.replace(OWN_IMPORT, (line, specifier: string) => {
      const imported = resolveSource(specifier, source)
      // Like its code, core's types exist once: a class with private fields would differ from its copy.
      const importedFormat = imported.startsWith('packages/') ? 'c' : format
      const importedStem = join(dist, 'types', imported.replace(/^\w+\/|src\/|\.ts$/g, ''))
      publish(imported, importedStem, importedFormat, trail)
      return line.replaceAll(specifier, `./${portable(relative(dirname(target), importedStem))}.${importedFormat}js`)
    })
    const leak = PRIVATE_NAMES.exec(text)
    if (leak) throw new Error(`Published types reach ${leak[0]} by ${trail.join(' > ')}. Mark a member @internal.`)
    mkdirSync(dirname(target), { recursive: true })
    writeFileSync(target, text)
  }
}

/** Both `importer` and the result are relative to the root. */
function resolveSource(specifier: string, importer: string): string {
  const isRelative = specifier.startsWith('.')
  const file = isRelative ? resolve(ROOT, dirname(importer), specifier) : fileURLToPath(import.meta.resolve(specifier))
  return portable(relative(ROOT, file))
}

function portable(path: string): string {
  return path.replaceAll(sep, '/')
}
