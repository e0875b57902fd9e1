/** Runs each project under `projects` with its recipe from the manual, on every Node that its client supports. */
import { availableParallelism } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { afterAll, beforeAll, describe, test, vi } from 'vitest'
import { output, run, temporaryFolder } from '../support/programs.ts'
import { installProjects } from './install.ts'

const ANY_NODE = ['postgres-js', 'drizzle', 'typeorm', 'sequelize', 'prisma', 'psql']
/** These clients need Node 22 or later. */
const NEWER_NODE = ['mikro-orm', 'kysely', 'pg-boss']
/** Prisma downloads its schema engine unless it is given a file for it, though `generate` never runs that. */
const OFFLINE_PRISMA = { PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' }

vi.setConfig({ maxConcurrency: availableParallelism() })

const folder = temporaryFolder()
const tools = join(folder.path, 'node_modules/.bin')
let node24: string

function options(project: string, node: string, env?: Record<string, string>) {
  const PATH = [dirname(node), tools, process.env.PATH].join(delimiter)
  return { cwd: join(folder.path, project), env: { PATH, ...env } }
}

beforeAll(async () => {
  node24 = await installProjects(folder.path)
  await Promise.all([
    output('drizzle-kit', ['generate'], options('drizzle', node24)),
    output('prisma', ['generate'], options('prisma', node24, OFFLINE_PRISMA)),
  ])
})
afterAll(() => folder[Symbol.dispose]())

describe.concurrent.each([
  { name: `Node ${process.versions.node}`, node: () => process.execPath, projects: ANY_NODE },
  { name: 'Node 24', node: () => node24, projects: [...ANY_NODE, ...NEWER_NODE] },
])('$name', ({ node, projects }) => {
  test.for(projects)('%s', async (project, { expect }) => {
    // The process must also end by itself, so a handle that a recipe leaves open fails here.
    const { status, stdout, stderr } = await run(
      node(),
      ['--test-reporter=tap', 'client.test.js'],
      options(project, node()),
    )
    expect(status, stdout + stderr).toBe(0)
    expect(stdout).toMatch(/^# pass [1-9]/m)
  })
})

test.concurrent.for(['forks', 'threads', 'vmThreads'])(
  'Vitest 5 on Node 24, in its %s pool',
  async (pool, { expect }) => {
    const { status, stdout, stderr } = await run(
      'vitest',
      ['run', `--pool=${pool}`],
      options('vitest', node24, { NO_COLOR: '1' }),
    )
    expect(status, stdout + stderr).toBe(0)
    expect(stdout).toMatch(/RUN +v5\./)
  },
)
