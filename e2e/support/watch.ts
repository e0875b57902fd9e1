import { spawn } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, vi } from 'vitest'

const RUN_TIMEOUT_MS = 60_000
const TABLES = `
  import { expect, test } from 'vitest'
  import { pool } from './app.js'
  test('tables', async () => {
    const { rows } = await pool.query("select tablename from pg_tables where schemaname = 'public' order by 1")
    expect(rows).not.toEqual([])
    console.log('TABLES', rows.map((row) => row.tablename).join())
  })`

interface Watching extends Disposable {
  /** Waits for a run whose output has the text. */
  until(text: string): Promise<void>
  migrate(sql: string): void
}

/** Has the Vitest at `program` watch a test that prints the tables, in a copy of `fixtures/runners/vitest`. */
export function watchTables(program: string, cwd: string): Watching {
  writeFileSync(join(cwd, 'tables.test.js'), TABLES)
  const child = spawn(process.execPath, [program, '--watch', 'tables'], {
    cwd,
    env: { PATH: process.env.PATH, NO_COLOR: '1' },
  })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
  return {
    async until(text) {
      const ended = new RegExp(`${text}.*(Waiting|Watching) for file changes`, 's')
      await vi.waitFor(() => expect(output).toMatch(ended), RUN_TIMEOUT_MS)
      output = ''
    },
    migrate: (sql) => writeFileSync(join(cwd, 'migrations/2_tag.sql'), sql),
    [Symbol.dispose]: () => void child.kill('SIGKILL'),
  }
}
