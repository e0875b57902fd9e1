import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { expect, test } from 'vitest'
import { folderWith } from '../../core/test/support/files.ts'
import { replaceFile } from '../src/stored/replace-file.ts'

test('the old file stays while the new one is written, and after that fails', async () => {
  const folder = folderWith({ a: 'old' })
  const path = join(folder, 'a')
  function* halfway() {
    yield 'new'
    throw new Error(`no space; it holds ${readFileSync(path)}`)
  }
  await expect(replaceFile(path, (output) => pipeline(halfway(), output))).rejects.toThrow('no space; it holds old')
  expect(readdirSync(folder)).toEqual(['a'])
  expect(readFileSync(path, 'utf8')).toBe('old')
})
