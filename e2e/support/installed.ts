/** Programs that some tests need and that npm does not bring. `.ci/run` installs them, and sets these variables. */
import { existsSync } from 'node:fs'
import { delimiter } from 'node:path'
import { beforeEach } from 'vitest'

const { TEST_CONDA_BINARIES = '', TEST_BUN = '', TEST_NEEDS_INSTALLED } = process.env

export const DEBIAN_BINARIES = '/usr/lib/postgresql/15/bin'
export const DEBIAN_POSTGIS = '/usr/share/postgresql/15/extension/postgis.control'
/** Folders of conda-forge's `postgresql=16` with `pgvector`. */
export const CONDA_BINARIES = TEST_CONDA_BINARIES.split(delimiter)
export const BUN = TEST_BUN

/** Skips the tests of a suite if `path` is missing. In CI, they fail instead. */
export function needs(path: string, remedy: string): void {
  beforeEach(({ skip }) => {
    if (existsSync(path)) return
    if (TEST_NEEDS_INSTALLED) throw new Error(`This test must not be skipped: ${remedy}`)
    skip(remedy)
  })
}
