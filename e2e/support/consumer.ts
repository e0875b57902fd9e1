import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { output, ROOT, temporaryFolder } from './programs.ts'

const INSTALL_TIMEOUT_MS = 1_080_000
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc')
const STRICT = ['--strict', '--skipLibCheck', 'false', '--target', 'es2022', '--lib', 'es2022', '--types', 'node']
const SOURCES = ['app.mts', 'app.cts']

/**
 * Installs the package in a project outside the checkout, and registers the tests that any install must pass.
 * `prepare` gives npm's arguments for the package. Returns the project's folder.
 */
export function testConsumer(prepare: (folder: string) => Promise<string[]>): string {
  const project = temporaryFolder()
  const cwd = project.path
  const installed = join(cwd, 'node_modules/mayflydb')
  const node = (...args: string[]) => output(process.execPath, args, { cwd })

  beforeAll(async () => {
    cpSync(join(ROOT, 'fixtures/consumer'), cwd, { recursive: true })
    // One text, which TypeScript compiles to `import` in one file and to `require` in the other.
    for (const source of SOURCES) cpSync(join(cwd, 'app.ts'), join(cwd, source))
    writeFileSync(join(cwd, 'package.json'), '{ "private": true }')
    const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
    const others = ['knex', 'kysely', '@types/node'].map((name) => `${name}@${devDependencies[name]}`)
    const install = ['install', '--prefer-offline', '--no-audit', '--no-fund', ...others, ...(await prepare(cwd))]
    await output('npm', install, { cwd, timeout: INSTALL_TIMEOUT_MS })
    await node(TSC, ...STRICT, '--module', 'nodenext', '--noCheck', ...SOURCES)
  })
  afterAll(() => project[Symbol.dispose]())

  test.each(['app.mjs', 'app.cjs'])('%s runs the three adapters', async (program) => {
    expect(JSON.parse(await node(program))).toEqual({
      pg: ['pg', 'knex', 'kysely'],
      knex: ['pg', 'knex', 'kysely'],
      kysely: ['pg', 'knex', 'kysely'],
      distance: 5,
      refusal: expect.stringMatching(/^MAYFLY_/),
    })
  })

  test('ESM and CommonJS share one set of names and classes', async () => {
    expect(JSON.parse(await node('mixed.mjs'))).toEqual({
      byName: [{ id: 1 }],
      byTestDb: [{ id: 1 }],
      sameError: true,
      exported: {
        import: ['MayflyError', 'commandMigrations', 'createTestDb', 'resetDatabase', 'withTestDb'],
        require: ['MayflyError', 'commandMigrations', 'createTestDb', 'resetDatabase', 'withTestDb'],
      },
      missingFromPg: { import: [], require: [] },
    })
  })

  test.each([
    ['node16', 'node16', SOURCES],
    ['nodenext', 'nodenext', SOURCES],
    ['bundler', 'preserve', ['app.ts']],
  ])('types resolve under %s', async (resolution, module, sources) => {
    const options = ['--noEmit', '--module', module, '--moduleResolution', resolution]
    expect(await node(TSC, ...STRICT, ...options, ...sources)).toBe('')
  })

  test('ships its licences, and no source, native binary or install script', () => {
    const files = readdirSync(installed, { recursive: true, encoding: 'utf8' })
    const licences = ['LICENSE', 'THIRD-PARTY-NOTICES.md', 'dist/licenses/ICU.txt', 'dist/licenses/Apache-2.0.txt']
    expect(files).toEqual(expect.arrayContaining(licences))
    expect(files.filter((file) => /(\.ts|\.node)$/.test(file) && !file.startsWith('node_modules'))).toEqual([])
    const { scripts } = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'))
    expect(Object.keys(scripts).filter((name) => /^(pre|post)?install$/.test(name))).toEqual([])
  })

  return cwd
}
