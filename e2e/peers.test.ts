import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { output, ROOT, run, temporaryFolder } from './support/programs.ts'
import { createProject } from './support/project.ts'

const MCP = '@modelcontextprotocol/server'
const { peerDependencies, peerDependenciesMeta } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))

test.each(['0.27.6', '99.0.0-beta.1'])('npm installs Mayfly beside version %s of each peer', async (version) => {
  using project = temporaryFolder()
  const write = (folder: string, manifest: object): string => {
    mkdirSync(join(project.path, folder), { recursive: true })
    writeFileSync(join(project.path, folder, 'package.json'), JSON.stringify(manifest))
    return `./${folder}`
  }
  write('.', {})
  const names = Object.keys(peerDependencies)
  const folders = names.map((name, index) => write(`peer-${index}`, { name, version }))
  folders.push(write('mayflydb', { name: 'mayflydb', version: '1.0.0', peerDependencies, peerDependenciesMeta }))
  await output('npm', ['install', '--offline', '--no-audit', '--install-links', ...folders], { cwd: project.path })
  const { packages } = JSON.parse(readFileSync(join(project.path, 'package-lock.json'), 'utf8'))
  expect(names.map((name) => packages[`node_modules/${name}`].version)).toEqual(names.map(() => version))
})

/** Runs Node in a project with just enough of that version of the package to be imported. */
async function besidePeer(name: string, version: string, args: string[]): Promise<string> {
  const cwd = createProject(undefined, {
    // Like Kysely, it does not export its manifest.
    [`node_modules/${name}/package.json`]: JSON.stringify({
      name,
      version,
      exports: { '.': './lib/index.js', './lib/*': './lib/index.js' },
    }),
    [`node_modules/${name}/lib/index.js`]: `module.exports = class {}
      for (const name of ['PostgresDialect', 'TestEnvironment']) module.exports[name] = class {}
      module.exports.expect = { extend() {} }
      module.exports.beforeAll = module.exports.test = undefined`,
  })
  return (await run(process.execPath, args, { cwd, env: { VITEST: 'true' } })).stderr
}

const requiring = (subpath: string, use = ''): string[] => ['-e', `require('mayflydb/${subpath}')${use}`]

test.each([
  ['kysely', '0.27.6', '>=0.28.0 <0.30.0', requiring('kysely')],
  ['kysely', '0.30.0-rc.1', '>=0.28.0 <0.30.0', requiring('kysely')],
  ['knex', '2.5.1', '>=3.0.1 <4.0.0', requiring('knex')],
  ['jest', '28.1.3', '>=29.7.0', requiring('jest-config', '.withMayfly()')],
  ['jest', '29.6.4', '>=29.7.0', requiring('jest-environment')],
  ['jest-environment-node', '28.1.3', '>=29.7.0', requiring('jest-environment')],
  ['vitest', '3.1.4', '>=3.2.0', requiring('vitest/plugin', '.mayfly()')],
  ['vitest', '2.1.9', '>=3.2.0', ['-e', "import('mayflydb/vitest').then(({ createTest }) => createTest())"]],
  [MCP, '2.5.0', '>=2.6.0 <3.0.0', ['node_modules/mayflydb/dist/cli.mjs', 'mcp']],
])('%s %s is refused where it is used', async (name, version, range, args) => {
  expect(await besidePeer(name, version, args)).toContain(`needs ${name} ${range}, but found ${name} ${version}.`)
})

test.each([
  ['kysely', '0.29.0-beta.2', requiring('kysely')],
  ['knex', '3.10.0', requiring('knex')],
  ['vitest', '10.0.0', requiring('vitest/plugin', '.mayfly()')],
])('%s %s is accepted', async (name, version, args) => {
  expect(await besidePeer(name, version, args)).toBe('')
})
