import { output } from '../support/programs.ts'

/** Runs a module in a new process, and returns the JSON that it prints. */
export async function figureFrom<T = number>(
  code: string,
  env: Record<string, string> = {},
  nodeFlags: string[] = [],
): Promise<T> {
  const printed = await output(
    process.execPath,
    [...nodeFlags, '--input-type=module', '-e', `import assert from 'node:assert/strict'\n${code}`],
    { env },
  )
  return JSON.parse(printed)
}
