import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { output, ROOT, temporaryFolder } from './support/programs.ts'

const PROGRAM = `(async () => {
  const messages = { import: {}, require: {} }
  for (const name of ['knex', 'kysely', 'vitest', 'jest-environment']) {
    await import('mayflydb/' + name).catch((error) => (messages.import[name] = error.message))
    try { require('mayflydb/' + name) } catch (error) { messages.require[name] = error.message }
  }
  console.log(JSON.stringify(messages))
})()`

test('a subpath without its peer fails with one line that names the package', async () => {
  // Outside the checkout, where the peers would be found.
  using project = temporaryFolder()
  const modules = join(project.path, 'node_modules')
  const isCode = (path: string) => !/dist.(image|boot|types)$/.test(path)
  for (const name of ['package.json', 'dist']) {
    cpSync(join(ROOT, name), join(modules, 'mayflydb', name), { recursive: true, filter: isCode })
  }
  for (const name of Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).dependencies)) {
    mkdirSync(dirname(join(modules, name)), { recursive: true })
    symlinkSync(join(ROOT, 'node_modules', name), join(modules, name), 'junction')
  }

  const named = (peer: string) => expect.stringMatching(new RegExp(`^Cannot find package '${peer}' imported from .*$`))
  const advised = (peer: string) => expect.stringMatching(new RegExp(`^mayflydb/.* npm install --save-dev ${peer}$`))
  const options = { cwd: project.path, env: { NODE_PATH: '' } }
  expect(JSON.parse(await output(process.execPath, ['-e', PROGRAM], options))).toEqual({
    import: {
      knex: named('knex'),
      kysely: named('kysely'),
      vitest: named('vitest'),
      'jest-environment': named('jest-environment-node'),
    },
    require: {
      knex: advised('knex'),
      kysely: advised('kysely'),
      vitest: named('vitest'),
      'jest-environment': advised('jest-environment-node'),
    },
  })
})
